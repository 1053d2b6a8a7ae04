-- Comparisons of a revision whose plans have not been set against each other yet.
SELECT DISTINCT b.plan_id, b.baseline_plan_id
FROM fclocate_data.baselines AS b
WHERE b.revision_id = %(revision_id)s AND NOT EXISTS (
    SELECT FROM fclocate_data.plan_deltas AS d
    WHERE (d.plan_id, d.baseline_plan_id) = (b.plan_id, b.baseline_plan_id)
)
