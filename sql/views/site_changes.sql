CREATE VIEW fclocate.site_changes AS
SELECT
    p.pair_id::bigint << 32 | (coalesce(s.to_key, s.from_key + (1 << 30)) & 2147483647) AS ogc_fid,
    p.from_run_id, p.to_run_id, r.dataset, s.candidate_id, s.name,
    CASE WHEN s.from_key IS NULL THEN 'opened' WHEN s.to_key IS NULL THEN 'closed' ELSE 'kept' END
        AS change,
    s.from_demand, s.to_demand, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon,
    s.geom::geometry(Point, 4326) AS geom
FROM fclocate_data.compared_runs AS p
JOIN fclocate_data.run_inputs AS r ON r.run_id = p.to_run_id
CROSS JOIN LATERAL (
    SELECT
        candidate_id, earlier.ogc_fid AS from_key, later.ogc_fid AS to_key,
        coalesce(later.name, earlier.name) AS name, coalesce(earlier.demand, 0) AS from_demand,
        coalesce(later.demand, 0) AS to_demand, coalesce(later.geom, earlier.geom) AS geom
    FROM (SELECT * FROM fclocate.open_sites WHERE run_id = p.from_run_id) AS earlier
    FULL JOIN (SELECT * FROM fclocate.open_sites WHERE run_id = p.to_run_id) AS later
        USING (candidate_id)
) AS s;

COMMENT ON VIEW fclocate.site_changes IS
    'A site that is open in either of two runs given to `fclocate compare`.';
COMMENT ON COLUMN fclocate.site_changes.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.site_changes.from_run_id IS 'The first run.';
COMMENT ON COLUMN fclocate.site_changes.to_run_id IS 'The second run.';
COMMENT ON COLUMN fclocate.site_changes.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.site_changes.name IS 'Name of the site.';
COMMENT ON COLUMN fclocate.site_changes.change IS 'opened, closed or kept.';
COMMENT ON COLUMN fclocate.site_changes.from_demand IS 'Units that it ships in the first run.';
COMMENT ON COLUMN fclocate.site_changes.to_demand IS 'Units that it ships in the second.';
COMMENT ON COLUMN fclocate.site_changes.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.site_changes.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.site_changes.geom IS 'Position of the site.';
COMMENT ON COLUMN fclocate.site_changes.dataset IS 'Dataset of the second run.';
