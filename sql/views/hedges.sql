CREATE VIEW fclocate.hedges AS
SELECT
    run_id AS ogc_fid, joint_id AS hedge_id, dataset, is_current, is_latest, superseded_by,
    scenario, number AS future_number, name AS future, run_id, weight AS probability, total_cost,
    open_sites, demand, unmet_demand, mean_distance_km, co2_kg, keeps_rules, own_cost,
    is_other_proven AS is_own_proven, total_cost - own_cost AS regret,
    rival_cost AS mean_plan_cost, rival_keeps_rules AS mean_plan_keeps_rules,
    rival_violations AS mean_plan_broken_rules,
    sum(weight * total_cost) OVER whole AS expected_cost,
    CASE WHEN every(own_cost IS NOT NULL) OVER whole
        THEN max(total_cost - own_cost) OVER whole
    END AS worst_regret,
    CASE WHEN every(rival_cost IS NOT NULL) OVER whole
        THEN sum(weight * rival_cost) OVER whole
    END AS mean_plan_expected_cost,
    CASE WHEN every(rival_cost IS NOT NULL) OVER whole
        THEN sum(weight * (rival_cost - total_cost)) OVER whole
    END AS expected_gain,
    CASE WHEN every(rival_cost + own_cost IS NOT NULL) OVER whole
        THEN max(rival_cost - own_cost) OVER whole
    END AS mean_plan_worst_regret,
    rival_status AS mean_plan_status, is_rival_proven AS is_mean_plan_proven,
    rival_sites AS mean_plan_sites, (terms -> 'minimax')::boolean AS is_minimax,
    (terms -> 'has_free_flows')::boolean AS has_free_flows, model_value,
    lower_bound, status, mip_gap, is_priced, aggregation, solve_seconds, asked_at
FROM fclocate_data.joint_runs
CROSS JOIN LATERAL (
    -- A future's own search may have stopped short of a design that is known here.
    SELECT CASE WHEN aggregation = 'none' AND other_cost IS NOT NULL
        THEN least(other_cost, total_cost, rival_cost) ELSE other_cost
    END AS own_cost
) AS own
WHERE kind = 'hedge'
WINDOW whole AS (
    PARTITION BY dataset, joint_id ORDER BY number
    ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
);

COMMENT ON VIEW fclocate.hedges IS
    'One future of a hedge. The columns from expected_cost on are the whole hedge''s, and the '
    'same in each of its rows.';
COMMENT ON COLUMN fclocate.hedges.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.hedges.hedge_id IS
    'Number of the hedge. Roadmaps and hedges share one series.';
COMMENT ON COLUMN fclocate.hedges.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.hedges.is_current IS 'Whether its inputs are still the current ones.';
COMMENT ON COLUMN fclocate.hedges.is_latest IS
    'Whether it is the dataset''s hedge that was last asked for.';
COMMENT ON COLUMN fclocate.hedges.superseded_by IS
    'The later hedge that answers the same question, if there is one.';
COMMENT ON COLUMN fclocate.hedges.scenario IS 'Name of the scenario.';
COMMENT ON COLUMN fclocate.hedges.future_number IS 'The place of the future, from 1.';
COMMENT ON COLUMN fclocate.hedges.future IS 'Name of the future.';
COMMENT ON COLUMN fclocate.hedges.run_id IS 'The design in this future, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.probability IS 'Of the future.';
COMMENT ON COLUMN fclocate.hedges.total_cost IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.open_sites IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.demand IS 'Units that the stores need, delivered or not.';
COMMENT ON COLUMN fclocate.hedges.unmet_demand IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.mean_distance_km IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.co2_kg IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.keeps_rules IS
    'As in fclocate.runs. Only a design that was chosen for clusters can break a rule.';
COMMENT ON COLUMN fclocate.hedges.is_priced IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.aggregation IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.own_cost IS
    'The cost of the best plan found for this future alone; null if there is none that is known '
    'to keep the rules.';
COMMENT ON COLUMN fclocate.hedges.is_own_proven IS
    'Whether that plan is proven the best in the solved model.';
COMMENT ON COLUMN fclocate.hedges.regret IS 'total_cost - own_cost.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_cost IS
    'What the design for mean demand costs in this future, with its flows chosen again. Null '
    'unless mean_plan_keeps_rules.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_keeps_rules IS
    'Whether that design keeps the rules in this future; null if there is none, or it is unknown.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_broken_rules IS
    'The rules that it breaks; none if it cannot reach every store at all.';
COMMENT ON COLUMN fclocate.hedges.expected_cost IS 'The sum of probability × total_cost.';
COMMENT ON COLUMN fclocate.hedges.worst_regret IS
    'The largest regret; null if some future has none.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_expected_cost IS
    'The sum of probability × mean_plan_cost; null if some future has none.';
COMMENT ON COLUMN fclocate.hedges.expected_gain IS 'mean_plan_expected_cost - expected_cost.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_worst_regret IS
    'The largest mean_plan_cost - own_cost.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_status IS
    'Of the solve for mean demand: optimal, feasible or infeasible. Null if time ran out without '
    'a plan, or the futures differ in a setting that has no mean.';
COMMENT ON COLUMN fclocate.hedges.is_mean_plan_proven IS
    'Whether its plan is proven the best for mean demand, or proven not to exist.';
COMMENT ON COLUMN fclocate.hedges.mean_plan_sites IS 'The ids of its sites.';
COMMENT ON COLUMN fclocate.hedges.is_minimax IS
    'Whether the least worst regret was sought, and not the least expected cost.';
COMMENT ON COLUMN fclocate.hedges.has_free_flows IS
    'Whether only demand differs, and each store takes its cheapest open site. The plan for mean '
    'demand then has the least expected cost.';
COMMENT ON COLUMN fclocate.hedges.model_value IS
    'That regret or cost in the model that was solved: under aggregation, that of the clusters.';
COMMENT ON COLUMN fclocate.hedges.lower_bound IS 'No design has a lower model_value.';
COMMENT ON COLUMN fclocate.hedges.status IS
    'optimal, if the solved model is proven to mip_gap, or else feasible.';
COMMENT ON COLUMN fclocate.hedges.mip_gap IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.hedges.solve_seconds IS
    'Of all its solves together, with those of the designs that it is set against.';
COMMENT ON COLUMN fclocate.hedges.asked_at IS 'The last time that a command made or reused it.';
