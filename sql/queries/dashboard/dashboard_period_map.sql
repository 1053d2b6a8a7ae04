-- The points on the map of the run r, if it is a period of the latest roadmap: its sites and, to
-- show the land, the cells of a coarse grid that hold any of a sample of the stores.
SELECT
    s.change AS shown_as, coalesce(s.name || ' (' || s.id || ')', s.id) AS place,
    s.lon, s.lat, 1 AS sites
FROM fclocate.roadmap_sites AS s
WHERE s.run_id = r.run_id AND r.period_number IS NOT NULL AND s.lat IS NOT NULL
UNION ALL
SELECT 'stores', 'area ' || row_number() OVER (), avg(lon), avg(lat), 0
FROM (
    SELECT
        lon, lat,
        greatest(max(lon) OVER () - min(lon) OVER (), max(lat) OVER () - min(lat) OVER (), 1e-6) / 30
            AS cell
    FROM fclocate.stores
    WHERE dataset = r.dataset AND r.period_number IS NOT NULL AND lat IS NOT NULL AND mod(ogc_fid, (
        SELECT 1 + stores / 20000 FROM fclocate.datasets WHERE dataset = r.dataset
    )) = 0
) AS sample
GROUP BY floor(lon / cell), floor(lat / cell)
