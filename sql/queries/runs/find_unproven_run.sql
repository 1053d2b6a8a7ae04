-- The best stored run of this question that has a plan but no proof.
SELECT run_id FROM fclocate_data.runs
WHERE (revision_id, fixed_cost_scale, settings, solver, formulation, scenario, kind) = (
        %(revision_id)s, %(fixed_cost_scale)s, %(settings)s, %(solver)s, %(formulation)s,
        %(scenario)s, %(kind)s
    )
    AND aggregation_id IS NOT DISTINCT FROM %(aggregation_id)s AND plan_id IS NOT NULL
    AND (status = 'feasible' OR NOT is_tie_proven)
ORDER BY CASE WHEN NOT settings ? 'objective' THEN model_cost END, run_id DESC
LIMIT 1
