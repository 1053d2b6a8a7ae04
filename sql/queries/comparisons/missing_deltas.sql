-- Comparisons at one scale whose plans have not been set against each other yet.
SELECT DISTINCT b.plan_id, b.baseline_plan_id
FROM fclocate_data.baselines AS b
WHERE (b.revision_id, b.fixed_cost_scale) = (%(revision_id)s, %(fixed_cost_scale)s) AND (
    SELECT area FROM fclocate_data.plan_deltas AS d
    WHERE (d.plan_id, d.baseline_plan_id) = (b.plan_id, b.baseline_plan_id)
    LIMIT 1
) IS NULL
