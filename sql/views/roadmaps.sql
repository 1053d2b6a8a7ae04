CREATE VIEW fclocate.roadmaps AS
SELECT
    run_id AS ogc_fid, joint_id AS roadmap_id, dataset, is_current, is_latest, superseded_by,
    scenario, number AS period_number, name AS period, run_id, weight, total_cost,
    total_cost - change_cost AS running_cost, change_cost, open_sites, demand, unmet_demand,
    mean_distance_km, co2_kg, keeps_rules, other_cost AS today_design_cost,
    other_keeps_rules AS today_keeps_rules, other_violations AS today_broken_rules,
    other_cost - total_cost AS gain, cumulative_gain, rival_cost AS single_design_cost,
    rival_keeps_rules AS single_design_keeps_rules, present_cost, today_present_cost,
    today_present_cost - present_cost AS present_gain,
    CASE WHEN today_present_cost - present_cost > 1e-9 * present_cost THEN
        (array_agg(name) OVER whole)[
            1 + coalesce(max(number) FILTER (WHERE cumulative_gain < -1e-9 * present_cost) OVER whole, 0)
        ]
    END AS payback_period,
    single_design_present_cost, rival_status AS single_design_status,
    is_rival_proven AS is_single_design_proven, rival_sites AS single_design_sites,
    model_value AS model_cost, lower_bound, status, mip_gap,
    (terms -> 'discount')::float8 AS discount, (terms -> 'no_closing')::boolean AS no_closing,
    is_priced, aggregation, solve_seconds, asked_at
FROM (
    SELECT
        *, sum(weight * total_cost) OVER whole AS present_cost,
        CASE WHEN every(other_cost IS NOT NULL) OVER whole
            THEN sum(weight * other_cost) OVER whole
        END AS today_present_cost,
        CASE WHEN every(rival_cost IS NOT NULL) OVER whole
            THEN sum(weight * rival_cost) OVER whole
        END AS single_design_present_cost,
        CASE WHEN every(other_cost IS NOT NULL) OVER so_far
            THEN sum(weight * (other_cost - total_cost)) OVER so_far
        END AS cumulative_gain
    FROM fclocate_data.joint_runs
    WHERE kind = 'roadmap'
    WINDOW so_far AS (PARTITION BY dataset, joint_id ORDER BY number),
        whole AS (so_far ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
) AS periods
WINDOW whole AS (
    PARTITION BY dataset, joint_id ORDER BY number
    ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
);

COMMENT ON VIEW fclocate.roadmaps IS
    'One period of a roadmap. The columns from present_cost on are the whole roadmap''s, and the '
    'same in each of its rows.';
COMMENT ON COLUMN fclocate.roadmaps.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.roadmaps.roadmap_id IS
    'Number of the roadmap. Roadmaps and hedges share one series.';
COMMENT ON COLUMN fclocate.roadmaps.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.roadmaps.is_current IS 'Whether its inputs are still the current ones.';
COMMENT ON COLUMN fclocate.roadmaps.is_latest IS
    'Whether it is the dataset''s roadmap that was last asked for.';
COMMENT ON COLUMN fclocate.roadmaps.superseded_by IS
    'The later roadmap that answers the same question, if there is one.';
COMMENT ON COLUMN fclocate.roadmaps.scenario IS 'Name of the scenario.';
COMMENT ON COLUMN fclocate.roadmaps.period_number IS 'The place of the period, from 1.';
COMMENT ON COLUMN fclocate.roadmaps.period IS 'Name of the period.';
COMMENT ON COLUMN fclocate.roadmaps.run_id IS 'The period''s run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.weight IS
    'What a cost in the period counts for: 1 ÷ (1 + discount) ^ (period_number - 1).';
COMMENT ON COLUMN fclocate.roadmaps.total_cost IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.open_sites IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.demand IS 'Units that the stores need, delivered or not.';
COMMENT ON COLUMN fclocate.roadmaps.unmet_demand IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.mean_distance_km IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.co2_kg IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.keeps_rules IS
    'As in fclocate.runs. Only a design that was chosen for clusters can break a rule.';
COMMENT ON COLUMN fclocate.roadmaps.is_priced IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.aggregation IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.running_cost IS 'total_cost without change_cost.';
COMMENT ON COLUMN fclocate.roadmaps.change_cost IS
    'The one-off cost of the sites that open or close in this period.';
COMMENT ON COLUMN fclocate.roadmaps.today_design_cost IS
    'What the period costs with today''s sites, sizes and sources held, and the flows chosen '
    'again. Null unless today_keeps_rules.';
COMMENT ON COLUMN fclocate.roadmaps.today_keeps_rules IS
    'Whether today''s design can serve the period within the rules on distances and flows; null '
    'if that, or today''s design, is unknown.';
COMMENT ON COLUMN fclocate.roadmaps.today_broken_rules IS
    'The rules that it breaks; none if it cannot reach every store at all.';
COMMENT ON COLUMN fclocate.roadmaps.gain IS 'today_design_cost - total_cost.';
COMMENT ON COLUMN fclocate.roadmaps.cumulative_gain IS
    'The sum of weight × gain up to this period; null once a gain is.';
COMMENT ON COLUMN fclocate.roadmaps.single_design_cost IS
    'What the period costs under the best design found that is built in the first period and '
    'never changes.';
COMMENT ON COLUMN fclocate.roadmaps.single_design_keeps_rules IS
    'Whether that design keeps the rules in this period; null if there is none, or it is unknown.';
COMMENT ON COLUMN fclocate.roadmaps.present_cost IS 'The sum of weight × total_cost.';
COMMENT ON COLUMN fclocate.roadmaps.today_present_cost IS
    'Likewise for today_design_cost; null if some period has none.';
COMMENT ON COLUMN fclocate.roadmaps.present_gain IS 'today_present_cost - present_cost.';
COMMENT ON COLUMN fclocate.roadmaps.payback_period IS
    'The period from which cumulative_gain is never again below 0; null unless present_gain is '
    'above 0.';
COMMENT ON COLUMN fclocate.roadmaps.single_design_present_cost IS
    'The sum of weight × single_design_cost; null if some period has none.';
COMMENT ON COLUMN fclocate.roadmaps.single_design_status IS
    'Of the solve for that design: optimal, feasible, infeasible, or null if time ran out without '
    'a plan.';
COMMENT ON COLUMN fclocate.roadmaps.is_single_design_proven IS
    'Whether it is proven the best in the solved model, or proven not to exist.';
COMMENT ON COLUMN fclocate.roadmaps.single_design_sites IS 'The ids of its sites.';
COMMENT ON COLUMN fclocate.roadmaps.model_cost IS
    'The present cost in the model that was solved: under aggregation, that of the clusters.';
COMMENT ON COLUMN fclocate.roadmaps.lower_bound IS
    'No roadmap of the solved model has a lower present cost.';
COMMENT ON COLUMN fclocate.roadmaps.discount IS 'The rate for one period.';
COMMENT ON COLUMN fclocate.roadmaps.no_closing IS 'Whether nothing may close or shrink.';
COMMENT ON COLUMN fclocate.roadmaps.status IS
    'optimal, if the solved model is proven to mip_gap, or else feasible.';
COMMENT ON COLUMN fclocate.roadmaps.mip_gap IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.roadmaps.solve_seconds IS
    'Of all its solves together, with those of the designs that it is set against.';
COMMENT ON COLUMN fclocate.roadmaps.asked_at IS 'The last time that a command made or reused it.';
