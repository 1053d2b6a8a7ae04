CREATE VIEW fclocate.assignments AS
SELECT
    r.run_id::bigint << 32 | coalesce(split.flow, main.flow[s.place], s.store) AS ogc_fid,
    r.run_id, s.dataset, s.store_id, c.candidate_id,
    coalesce(split.quantity, main.quantity[s.place]) AS quantity,
    coalesce(split.distance_km, main.distance_km[s.place]) AS distance_km,
    coalesce(split.transport_cost, main.transport_cost[s.place]) AS transport_cost,
    ST_MakeLine(
        -- The short way round: across the 180th meridian the site moves by a whole turn.
        CASE WHEN abs(ST_X(s.geom) - ST_X(c.geom)) > 180
            THEN ST_Translate(c.geom, 360 * sign(ST_X(s.geom)), 0)
            ELSE c.geom
        END,
        s.geom
    )::geometry(LineString, 4326) AS geom,
    s.municipality_code, coalesce(split.minutes, main.minutes[s.place]) AS minutes
FROM fclocate_data.runs AS r
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.flow_blocks AS main ON (main.plan_id, main.block) = (r.plan_id, s.block)
LEFT JOIN fclocate_data.split_flows AS split ON (split.plan_id, split.store) = (r.plan_id, s.store)
LEFT JOIN fclocate_data.candidates AS c
    ON (c.input_id, c.site) = (s.candidates_input, coalesce(split.site, main.site[s.place]))
-- Goods sent direct have no site. The planner takes it that this test passes nearly all rows.
WHERE r.plan_id IS NOT NULL AND sign(coalesce(split.site, main.site[s.place])) <> -1;

COMMENT ON VIEW fclocate.assignments IS 'A flow from an open site to a store, of all products.';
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
COMMENT ON COLUMN fclocate.assignments.minutes IS
    'Travel time; null without loaded times or --speed.';
COMMENT ON COLUMN fclocate.assignments.municipality_code IS
    'The store''s municipality when the run was made; null if none.';
