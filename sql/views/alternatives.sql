CREATE VIEW fclocate.alternatives AS
SELECT
    a.run_id, a.best_run_id, r.dataset, r.is_current, r.scenario, r.fixed_cost_scale, a.rank,
    r.total_cost, r.total_cost - best.total_cost AS extra_cost,
    100 * (r.total_cost / nullif(best.total_cost, 0) - 1) AS extra_pct,
    ARRAY(
        SELECT candidate_id FROM fclocate.open_sites WHERE run_id = a.run_id
        EXCEPT SELECT candidate_id FROM fclocate.open_sites WHERE run_id = a.best_run_id
        ORDER BY 1
    ) AS opens,
    ARRAY(
        SELECT candidate_id FROM fclocate.open_sites WHERE run_id = a.best_run_id
        EXCEPT SELECT candidate_id FROM fclocate.open_sites WHERE run_id = a.run_id
        ORDER BY 1
    ) AS closes,
    a.is_ranking_proven, a.run_id AS ogc_fid
FROM fclocate_data.alternatives AS a
JOIN fclocate.runs AS r USING (run_id)
JOIN fclocate.runs AS best ON best.run_id = a.best_run_id;

COMMENT ON VIEW fclocate.alternatives IS
    'One of the best distinct plans, as listed by `fclocate alternatives`.';
COMMENT ON COLUMN fclocate.alternatives.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.alternatives.best_run_id IS 'The first run of the same list.';
COMMENT ON COLUMN fclocate.alternatives.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.alternatives.is_current IS
    'Whether the inputs of the run are still the current ones.';
COMMENT ON COLUMN fclocate.alternatives.scenario IS 'Name of the scenario.';
COMMENT ON COLUMN fclocate.alternatives.fixed_cost_scale IS 'Multiplier of every fixed cost.';
COMMENT ON COLUMN fclocate.alternatives.rank IS 'Its place in the list, from 1.';
COMMENT ON COLUMN fclocate.alternatives.total_cost IS 'Its cost.';
COMMENT ON COLUMN fclocate.alternatives.extra_cost IS 'How much more than the first.';
COMMENT ON COLUMN fclocate.alternatives.extra_pct IS 'That as a percentage.';
COMMENT ON COLUMN fclocate.alternatives.opens IS 'Sites that it has and the first has not.';
COMMENT ON COLUMN fclocate.alternatives.closes IS 'Sites that the first has and it has not.';
COMMENT ON COLUMN fclocate.alternatives.is_ranking_proven IS
    'Whether it is proven that no plan is missing from the list.';
COMMENT ON COLUMN fclocate.alternatives.ogc_fid IS 'Stable unique key, for GIS tools.';
