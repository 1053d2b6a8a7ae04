CREATE VIEW fclocate.roadmap_sites AS
SELECT
    c.run_id::bigint << 32 | ((step.kind = 'source')::integer::bigint << 31) | step.place AS ogc_fid,
    c.joint_id AS roadmap_id, r.dataset, c.number AS period_number, c.name AS period, c.run_id,
    step.kind, coalesce(site.candidate_id, source.source_id) AS id,
    coalesce(site.name, source.name) AS name, step.change, step.size, step.previous_size,
    coalesce(paid.cost, 0) AS change_cost,
    CASE WHEN step.kind = 'site' THEN coalesce(used.throughput, used.demand, 0) ELSE (
        SELECT coalesce(sum(own.quantity ORDER BY own.source), 0)
        FROM fclocate_data.plan_sources AS own
        JOIN fclocate_data.sources AS its USING (source)
        WHERE (own.plan_id, its.input_id, its.source_id)
            = (r.plan_id, r.sources_input, source.source_id)
    ) END AS throughput,
    ST_Y(place.geom) AS lat, ST_X(place.geom) AS lon, place.geom
FROM fclocate_data.joint_cases AS c
JOIN fclocate_data.run_inputs AS r USING (run_id)
JOIN fclocate_data.roadmap_steps AS step USING (run_id)
LEFT JOIN fclocate_data.candidates AS site
    ON (site.input_id, site.site, 'site') = (r.candidates_input, step.place, step.kind)
LEFT JOIN fclocate_data.sources AS source
    ON (source.input_id, source.source, 'source') = (r.sources_input, step.place, step.kind)
LEFT JOIN fclocate_data.plan_sites AS used ON (used.plan_id, used.site) = (r.plan_id, site.site)
LEFT JOIN fclocate_data.plan_changes AS paid ON (paid.plan_id, paid.site) = (r.plan_id, site.site)
CROSS JOIN LATERAL (SELECT coalesce(site.geom, source.geom)::geometry(Point, 4326) AS geom) AS place;

COMMENT ON VIEW fclocate.roadmap_sites IS
    'A site, or a source with a fixed cost, that is open in one period of a roadmap or closes in '
    'it.';
COMMENT ON COLUMN fclocate.roadmap_sites.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.roadmap_sites.roadmap_id IS 'The roadmap, as in fclocate.roadmaps.';
COMMENT ON COLUMN fclocate.roadmap_sites.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.roadmap_sites.period_number IS 'The place of the period, from 1.';
COMMENT ON COLUMN fclocate.roadmap_sites.period IS 'Name of the period.';
COMMENT ON COLUMN fclocate.roadmap_sites.run_id IS 'The period''s run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmap_sites.kind IS 'site or source.';
COMMENT ON COLUMN fclocate.roadmap_sites.id IS 'Id of the site or source.';
COMMENT ON COLUMN fclocate.roadmap_sites.name IS 'Its name.';
COMMENT ON COLUMN fclocate.roadmap_sites.change IS
    'opened, closed, resized or kept: against the period before or, in the first, against today.';
COMMENT ON COLUMN fclocate.roadmap_sites.size IS
    'Its size in this period; null if it has none, or is closed.';
COMMENT ON COLUMN fclocate.roadmap_sites.previous_size IS 'Its size before that.';
COMMENT ON COLUMN fclocate.roadmap_sites.change_cost IS
    'What opening or closing it costs in this period.';
COMMENT ON COLUMN fclocate.roadmap_sites.throughput IS 'Units that it ships in this period.';
COMMENT ON COLUMN fclocate.roadmap_sites.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.roadmap_sites.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.roadmap_sites.geom IS 'Its position.';
