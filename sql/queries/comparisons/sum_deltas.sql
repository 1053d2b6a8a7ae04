-- Set one plan against another, municipality by municipality.
INSERT INTO fclocate_data.plan_deltas (
    plan_id, baseline_plan_id, area, stores, misallocated_stores, baseline_cost, cost
)
SELECT
    %(plan_id)s, %(baseline_plan_id)s, coalesce(a.area, -1), count(*),
    count(*) FILTER (WHERE site <> baseline_site), sum(baseline_cost), sum(cost)
FROM (
    SELECT
        store,
        min(site) FILTER (WHERE is_main AND plan_id = %(plan_id)s) AS site,
        min(site) FILTER (WHERE is_main AND plan_id = %(baseline_plan_id)s) AS baseline_site,
        sum(transport_cost) FILTER (WHERE plan_id = %(plan_id)s) AS cost,
        sum(transport_cost) FILTER (WHERE plan_id = %(baseline_plan_id)s) AS baseline_cost
    FROM fclocate_data.flows
    WHERE plan_id IN (%(plan_id)s, %(baseline_plan_id)s)
    GROUP BY store
) AS both_plans
LEFT JOIN (
    SELECT store, area FROM fclocate_data.store_areas WHERE placement_id = %(placement_id)s
) AS a USING (store)
GROUP BY a.area
