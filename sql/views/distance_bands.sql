CREATE VIEW fclocate.distance_bands AS
SELECT
    r.run_id::bigint << 32 | b.band AS ogc_fid, r.run_id, r.dataset,
    coalesce(edges.km[b.band], 0) AS from_km, edges.km[b.band + 1] AS to_km, b.stores, b.demand,
    100 * b.demand / nullif(b.total, 0) AS demand_pct,
    100 * b.running / nullif(b.total, 0) AS cumulative_pct, b.transport_cost
FROM fclocate_data.run_inputs AS r
CROSS JOIN (SELECT '{1, 2, 5, 10, 25, 50, 100, 200, 400, 800, 1600}'::float8[] AS km) AS edges
CROSS JOIN LATERAL (
    SELECT *, sum(demand) OVER () AS total, sum(demand) OVER (ORDER BY band) AS running
    FROM (
        SELECT
            width_bucket(distance_km, edges.km) AS band, sum(stores)::integer AS stores,
            sum(quantity) AS demand, sum(transport_cost) AS transport_cost
        FROM (
            SELECT
                1 AS stores, unnest(distance_km) AS distance_km, unnest(quantity) AS quantity,
                unnest(transport_cost) AS transport_cost
            FROM fclocate_data.flow_blocks
            WHERE plan_id = r.plan_id AND distance_km IS NOT NULL
            UNION ALL
            SELECT 0, distance_km, quantity, transport_cost
            FROM fclocate_data.split_flows
            WHERE plan_id = r.plan_id AND distance_km IS NOT NULL AND NOT is_main
        ) AS flows
        GROUP BY 1
    ) AS sums
) AS b;

COMMENT ON VIEW fclocate.distance_bands IS
    'The demand that a run serves from one range of distances.';
COMMENT ON COLUMN fclocate.distance_bands.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.distance_bands.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.distance_bands.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.distance_bands.from_km IS 'Start of the range, included.';
COMMENT ON COLUMN fclocate.distance_bands.to_km IS 'Its end, not included; null for the last.';
COMMENT ON COLUMN fclocate.distance_bands.stores IS 'Stores whose main site is that far.';
COMMENT ON COLUMN fclocate.distance_bands.demand IS 'Units carried that far.';
COMMENT ON COLUMN fclocate.distance_bands.demand_pct IS 'Their percentage of all demand.';
COMMENT ON COLUMN fclocate.distance_bands.cumulative_pct IS
    'Percentage of demand served from nearer than to_km.';
COMMENT ON COLUMN fclocate.distance_bands.transport_cost IS 'Cost of carrying them.';
