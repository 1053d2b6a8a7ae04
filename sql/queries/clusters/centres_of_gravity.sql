-- A cluster sits at the normalised, demand-weighted mean of its stores' unit vectors; unweighted
-- if it has no demand. atan2 needs no normalising.
INSERT INTO fclocate_data.clusters (aggregation_id, cluster, name, stores, demand, geom)
SELECT
    %(aggregation_id)s, cluster, names.name, stores, demand,
    CASE
        -- Stores on one position keep it to the last digit.
        WHEN west = east AND south = north THEN ST_SetSRID(ST_MakePoint(west, south), 4326)
        ELSE ST_SetSRID(ST_MakePoint(atan2d(y, x), atan2d(z, sqrt(x * x + y * y))), 4326)
    END
FROM (
    SELECT
        cluster, count(*) AS stores, sum(demand) AS demand,
        min(lon) AS west, max(lon) AS east, min(lat) AS south, max(lat) AS north,
        coalesce(sum(demand * x) / nullif(sum(demand), 0), avg(x)) AS x,
        coalesce(sum(demand * y) / nullif(sum(demand), 0), avg(y)) AS y,
        coalesce(sum(demand * z) / nullif(sum(demand), 0), avg(z)) AS z
    FROM (
        SELECT
            cluster, demand, lat, lon,
            cosd(lat) * cosd(lon) AS x, cosd(lat) * sind(lon) AS y, sind(lat) AS z
        FROM (
            SELECT m.cluster, s.demand, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon
            FROM fclocate_data.cluster_members AS m
            JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store = m.store
            WHERE m.aggregation_id = %(aggregation_id)s
            OFFSET 0
        ) AS members
        OFFSET 0
    ) AS vectors
    GROUP BY cluster
) AS sums
LEFT JOIN unnest(%(names)s::text[]) WITH ORDINALITY AS names (name, place) ON place = cluster + 1;

-- How far the stores lie from that centre.
UPDATE fclocate_data.clusters AS c
SET radius_km = spread.radius_km, demand_km = spread.demand_km
FROM (
    SELECT cluster, max(km) AS radius_km, sum(demand * km) AS demand_km
    FROM (
        SELECT
            m.cluster, s.demand,
            ST_Distance(s.geom::geography, c.geom::geography, false) / 1000 AS km
        FROM fclocate_data.cluster_members AS m
        JOIN fclocate_data.clusters AS c USING (aggregation_id, cluster)
        JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store = m.store
        WHERE m.aggregation_id = %(aggregation_id)s
        OFFSET 0
    ) AS members
    GROUP BY cluster
) AS spread
WHERE (c.aggregation_id, c.cluster) = (%(aggregation_id)s, spread.cluster);
