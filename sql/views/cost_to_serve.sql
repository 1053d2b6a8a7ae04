CREATE VIEW fclocate.cost_to_serve AS
SELECT
    r.run_id::bigint << 32 | s.store AS ogc_fid, r.run_id, r.dataset, s.store_id, served.demand,
    served.transport_cost, served.fixed_cost, served.transport_cost + served.fixed_cost AS cost,
    (served.transport_cost + served.fixed_cost) / nullif(served.demand, 0) AS cost_per_unit,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.run_inputs AS r
CROSS JOIN LATERAL (
    SELECT
        f.store, sum(f.quantity) AS demand, sum(f.transport_cost) AS transport_cost,
        sum(p.fixed_cost * coalesce(f.quantity / nullif(p.demand, 0), 1.0 / p.stores)) AS fixed_cost
    FROM fclocate_data.all_flows AS f
    JOIN (
        SELECT
            site, stores, demand,
            coalesce(c.fixed_cost, r.default_fixed_cost) * r.fixed_cost_factor
                + coalesce(opening.cost, 0)
                + closings.cost * coalesce(
                    demand / nullif(sum(demand) OVER (), 0), stores::float8 / sum(stores) OVER ()
                ) AS fixed_cost
        FROM fclocate_data.plan_sites
        JOIN fclocate_data.candidates AS c USING (site)
        LEFT JOIN fclocate_data.plan_changes AS opening USING (plan_id, site)
        CROSS JOIN (
            SELECT coalesce(sum(cost), 0) AS cost FROM fclocate_data.plan_changes
            WHERE plan_id = r.plan_id AND NOT opens
        ) AS closings
        WHERE plan_id = r.plan_id AND c.input_id = r.candidates_input
    ) AS p USING (site)
    WHERE f.plan_id = r.plan_id
    GROUP BY f.store
) AS served
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, served.store);

COMMENT ON VIEW fclocate.cost_to_serve IS 'What one store costs in a run.';
COMMENT ON COLUMN fclocate.cost_to_serve.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.cost_to_serve.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.cost_to_serve.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.cost_to_serve.store_id IS 'Id of the store.';
COMMENT ON COLUMN fclocate.cost_to_serve.demand IS 'Demand of the store, with any growth.';
COMMENT ON COLUMN fclocate.cost_to_serve.cost IS 'The two together.';
COMMENT ON COLUMN fclocate.cost_to_serve.cost_per_unit IS
    'That over its demand; null without demand.';
COMMENT ON COLUMN fclocate.cost_to_serve.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.cost_to_serve.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.cost_to_serve.geom IS 'Position of the store.';
COMMENT ON COLUMN fclocate.cost_to_serve.transport_cost IS
    'Cost of its flows, with handling and inbound freight.';
COMMENT ON COLUMN fclocate.cost_to_serve.fixed_cost IS
    'Its share, by units, of the fixed and opening costs of the sites that serve it, and of all '
    'closing costs. An open site that serves nobody is in no store''s share.';
