CREATE VIEW fclocate_data.baselines AS
SELECT
    r.run_id, r.revision_id, r.fixed_cost_scale, r.plan_id,
    b.answer_run_id AS baseline_run_id, b.answer_plan_id AS baseline_plan_id
FROM fclocate_data.runs AS r
JOIN fclocate_data.answers AS b USING (run_id)
WHERE b.is_baseline AND r.aggregation_id IS NOT NULL AND r.plan_id IS NOT NULL
    AND r.kind NOT IN ('roadmap', 'hedge');

COMMENT ON VIEW fclocate_data.baselines IS
    'For each aggregated run, the unaggregated run that it is compared with.';
