-- A plan against itself, municipality by municipality, unless that is stored.
INSERT INTO fclocate_data.plan_deltas (
    plan_id, baseline_plan_id, area, stores, misallocated_stores, baseline_cost, cost
)
SELECT %(plan_id)s, %(plan_id)s, coalesce(area, -1), sum(stores), 0, sum(cost), sum(cost)
FROM (
    SELECT unnest(a.area) AS area, 1 AS stores, unnest(f.transport_cost) AS cost
    FROM fclocate_data.flow_blocks AS f
    LEFT JOIN fclocate_data.area_blocks AS a
        ON a.placement_id = %(placement_id)s AND a.block = f.block
    WHERE f.plan_id = %(plan_id)s
    UNION ALL
    SELECT a.area[fclocate_data.place_of(f.store)], 0, f.transport_cost
    FROM fclocate_data.split_flows AS f
    LEFT JOIN fclocate_data.area_blocks AS a
        ON a.placement_id = %(placement_id)s AND a.block = fclocate_data.block_of(f.store)
    WHERE f.plan_id = %(plan_id)s AND NOT f.is_main
) AS flows
WHERE NOT EXISTS (
    SELECT FROM fclocate_data.plan_deltas
    WHERE (plan_id, baseline_plan_id) = (%(plan_id)s, %(plan_id)s)
)
GROUP BY area
