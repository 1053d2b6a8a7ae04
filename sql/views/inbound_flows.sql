CREATE VIEW fclocate.inbound_flows AS
SELECT
    r.run_id::bigint << 32 | (f.site::bigint * i.row_count + f.source) AS ogc_fid, r.run_id,
    r.dataset, s.source_id, c.candidate_id, f.quantity, f.distance_km, f.cost,
    ST_MakeLine(
        -- The short way round, as in fclocate.assignments.
        CASE WHEN abs(ST_X(c.geom) - ST_X(s.geom)) > 180
            THEN ST_Translate(s.geom, 360 * sign(ST_X(c.geom)), 0)
            ELSE s.geom
        END,
        c.geom
    )::geometry(LineString, 4326) AS geom
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.plan_inbound AS f USING (plan_id)
JOIN fclocate_data.inputs AS i ON i.input_id = r.sources_input
JOIN fclocate_data.sources AS s ON (s.input_id, s.source) = (r.sources_input, f.source)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, f.site);

COMMENT ON VIEW fclocate.inbound_flows IS 'A flow from a source to an open site.';
COMMENT ON COLUMN fclocate.inbound_flows.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.inbound_flows.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.inbound_flows.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.inbound_flows.source_id IS 'Id of the source.';
COMMENT ON COLUMN fclocate.inbound_flows.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.inbound_flows.quantity IS 'Units shipped, of all products.';
COMMENT ON COLUMN fclocate.inbound_flows.distance_km IS
    'Great circle times circuity; null without positions.';
COMMENT ON COLUMN fclocate.inbound_flows.cost IS 'Its freight, and the source''s unit_cost.';
COMMENT ON COLUMN fclocate.inbound_flows.geom IS 'Line from the source to the site.';
