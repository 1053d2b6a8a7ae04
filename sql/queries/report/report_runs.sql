-- The runs on the current inputs, with their comparisons.
SELECT
    r.run_id, r.kind, r.scenario, r.settings, r.fixed_cost_scale, r.aggregation, r.k, r.seed,
    r.status, r.total_cost, r.fixed_cost, r.transport_cost, r.model_cost, r.lower_bound,
    r.open_sites, r.solve_seconds, r.violations, c.baseline_run_id, c.baseline_status, c.gap_pct,
    c.misallocated_stores, c.error_a, c.error_b, c.error_c, c.loss, c.loss_bound,
    r.keeps_rules, r.is_cost_proven, c.is_baseline_proven, r.mean_distance_km,
    r.longest_distance_km, r.covered_pct, r.objective, r.objective_value, r.objective_bound,
    r.is_priced, r.proposed_candidates, r.inbound_cost, r.change_cost, r.is_today
FROM fclocate.runs AS r
LEFT JOIN fclocate.comparisons AS c USING (run_id)
WHERE r.dataset = %(dataset)s AND r.is_current
ORDER BY r.run_id
