CREATE VIEW fclocate_data.all_flows AS
SELECT
    plan_id, store, site, coalesce(flow, store) AS flow, quantity, transport_cost, distance_km,
    true AS is_main
FROM (
    SELECT
        plan_id, generate_series(
            fclocate_data.store_at(block, 1), fclocate_data.store_at(block, cardinality(site))
        ) AS store,
        unnest(site) AS site, unnest(flow) AS flow, unnest(quantity) AS quantity,
        unnest(transport_cost) AS transport_cost, unnest(distance_km) AS distance_km
    FROM fclocate_data.flow_blocks
) AS main
UNION ALL
SELECT plan_id, store, site, flow, quantity, transport_cost, distance_km, false
FROM fclocate_data.split_flows
WHERE NOT is_main;

COMMENT ON VIEW fclocate_data.all_flows IS 'A row for each flow, main or split.';
