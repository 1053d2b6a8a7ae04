CREATE VIEW fclocate.assignments AS
SELECT
    r.run_id::bigint << 32 | f.flow AS ogc_fid, r.run_id, r.dataset, s.store_id, c.candidate_id,
    f.quantity, f.distance_km, f.transport_cost,
    ST_MakeLine(
        -- The short way round: across the 180th meridian the site moves by a whole turn.
        CASE WHEN abs(ST_X(s.geom) - ST_X(c.geom)) > 180
            THEN ST_Translate(c.geom, 360 * sign(ST_X(s.geom)), 0)
            ELSE c.geom
        END,
        s.geom
    )::geometry(LineString, 4326) AS geom
FROM fclocate_data.run_inputs AS r
-- OFFSET keeps the filter inside, where it reaches the index before the blocks are unpacked.
CROSS JOIN LATERAL (SELECT * FROM fclocate_data.all_flows WHERE plan_id = r.plan_id OFFSET 0) AS f
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, f.store)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, f.site);

COMMENT ON VIEW fclocate.assignments IS 'A flow from an open site to a store.';
COMMENT ON COLUMN fclocate.assignments.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.assignments.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.assignments.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.assignments.store_id IS 'Id of the store.';
COMMENT ON COLUMN fclocate.assignments.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.assignments.quantity IS 'Units shipped.';
COMMENT ON COLUMN fclocate.assignments.distance_km IS
    'Distance, circuity included; null with loaded costs.';
COMMENT ON COLUMN fclocate.assignments.geom IS 'Line from the site to the store.';
COMMENT ON COLUMN fclocate.assignments.transport_cost IS
    'Cost of the flow, with its handling and inbound freight.';
