COMMENT ON COLUMN fclocate.densities.eps_km IS
    'DBSCAN''s radius, Eps: how near stores must be to count as neighbours.';
COMMENT ON VIEW fclocate.misallocated_stores IS
    'A store that an aggregated run serves from another main site than the unaggregated run. A '
    'store''s main site is the one that ships it most.';
COMMENT ON COLUMN fclocate.misallocated_stores.baseline_run_id IS
    'The unaggregated run that it is compared with.';
COMMENT ON COLUMN fclocate.municipality_deltas.baseline_run_id IS
    'The unaggregated run that it is compared with.';
COMMENT ON COLUMN fclocate.comparisons.baseline_run_id IS
    'The unaggregated run that it is compared with.';
COMMENT ON COLUMN fclocate.comparisons.model_cost IS
    'The cost in the aggregated model: total_cost - error_a - error_b + error_c.';
COMMENT ON COLUMN fclocate.comparisons.error_a IS
    'True minus modelled transport cost of the clusters whose site lies outside them, with each '
    'store served by its cluster''s site.';
COMMENT ON VIEW fclocate.site_choices IS
    'A candidate, and the extra cost of closing it if it is open, or opening it if it is closed, '
    'with the other sites chosen anew.';
COMMENT ON COLUMN fclocate.site_choices.extra_pct IS
    'The extra cost as a percentage of the run''s. Near zero, the site hardly matters.';
COMMENT ON COLUMN fclocate.runs.total_cost IS
    'True cost: the open sites'' fixed cost, and that of serving the real stores from them.';
COMMENT ON COLUMN fclocate.runs.model_cost IS 'The plan''s cost in the model that was solved.';
COMMENT ON COLUMN fclocate.input_warnings.detail IS 'What looks wrong.';
COMMENT ON VIEW fclocate.density_curve IS
    'A point of the curve from which DBSCAN''s radius is read; at most 10,000, evenly spaced.';
COMMENT ON VIEW fclocate.plan_regrets IS
    'A network that is best in some scenario of the latest study of several, and what it costs in '
    'the others.';
COMMENT ON COLUMN fclocate.plan_regrets.broken_scenarios IS
    'Scenarios whose rules it cannot meet. They do not count in its regret.';
