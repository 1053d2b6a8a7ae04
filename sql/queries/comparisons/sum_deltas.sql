-- Set one plan against another, municipality by municipality: the baseline's own sums, and the
-- changes of the few stores that are served otherwise.
INSERT INTO fclocate_data.plan_deltas (
    plan_id, baseline_plan_id, area, stores, misallocated_stores, baseline_cost, cost
)
SELECT
    %(plan_id)s, %(baseline_plan_id)s, area, own.stores, coalesce(moved, 0), own.cost,
    greatest(own.cost + coalesce(change, 0), 0)
FROM fclocate_data.plan_deltas AS own
LEFT JOIN (
    SELECT coalesce(area, -1) AS area, sum(moved) AS moved, sum(change) AS change
    FROM (
        SELECT
            a.area[place], (now.site[place] <> base.site[place])::integer AS moved,
            now.transport_cost[place] - base.transport_cost[place] AS change
        FROM fclocate_data.flow_blocks AS now
        JOIN fclocate_data.flow_blocks AS base USING (block)
        LEFT JOIN fclocate_data.area_blocks AS a
            ON a.placement_id = %(placement_id)s AND a.block = now.block
        CROSS JOIN LATERAL (
            SELECT place
            FROM (SELECT generate_series(1, fclocate_data.block_size()) AS place) AS places
            WHERE now.site[place] <> base.site[place]
                OR now.transport_cost[place] <> base.transport_cost[place]
            OFFSET 0
        ) AS changed
        WHERE (now.plan_id, base.plan_id) = (%(plan_id)s, %(baseline_plan_id)s)
            AND (
                array_send(now.site) <> array_send(base.site)
                OR array_send(now.transport_cost) <> array_send(base.transport_cost)
            )
        UNION ALL
        SELECT
            a.area[fclocate_data.place_of(f.store)], 0,
            CASE WHEN f.plan_id = %(plan_id)s THEN f.transport_cost ELSE -f.transport_cost END
        FROM fclocate_data.split_flows AS f
        LEFT JOIN fclocate_data.area_blocks AS a
            ON a.placement_id = %(placement_id)s AND a.block = fclocate_data.block_of(f.store)
        WHERE f.plan_id IN (%(plan_id)s, %(baseline_plan_id)s) AND NOT f.is_main
    ) AS changes
    GROUP BY 1
) AS changes USING (area)
WHERE (own.plan_id, own.baseline_plan_id) = (%(baseline_plan_id)s, %(baseline_plan_id)s)
    AND %(plan_id)s <> %(baseline_plan_id)s
