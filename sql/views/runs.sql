CREATE VIEW fclocate.runs AS
SELECT
    r.run_id, d.name AS dataset, v.revision, v.is_current, r.kind, r.scenario,
    (r.settings ->> 'rate')::double precision
        / CASE WHEN r.settings ? 'miles' THEN 1.609344::float8 ELSE 1 END AS rate,
    r.settings,
    coalesce(a.method, 'none') AS aggregation, r.aggregation_id, a.k,
    (a.settings ->> 'seed')::bigint AS seed, r.fixed_cost_scale, r.solver, r.formulation,
    r.mip_gap, r.status, total.cost AS total_cost, r.fixed_cost,
    r.transport_cost, r.model_cost, r.lower_bound, plan.violations,
    sums.open_sites,
    r.demand_points, r.solve_seconds, r.model_rows, r.model_columns, r.model_nonzeros, r.nodes,
    r.simplex_iterations, r.created_at, r.run_id AS ogc_fid,
    CASE WHEN plan.violations = '{}' THEN true WHEN plan.violations - 'unknown' <> '{}' THEN false
    END AS keeps_rules,
    r.is_cost_proven, r.cause, sums.demand_km / nullif(sums.demand, 0) AS mean_distance_km,
    sums.longest_distance_km,
    100 * sums.covered_demand / nullif(sums.demand + plan.unmet_demand, 0) AS covered_pct,
    coalesce(r.settings ->> 'objective', 'cost') AS objective,
    CASE r.settings ->> 'objective'
        WHEN 'coverage' THEN coalesce(sums.covered_demand, 0 * total.cost)
        WHEN 'sites' THEN CASE WHEN r.plan_id IS NOT NULL THEN sums.open_sites END
        ELSE total.cost
    END AS objective_value,
    CASE WHEN r.aggregation_id IS NULL THEN coalesce(r.objective_bound, r.lower_bound) END
        AS objective_bound,
    r.is_tie_proven, r.is_priced,
    (
        SELECT row_count FROM fclocate_data.inputs
        WHERE input_id = v.candidates_input AND proposal IS NOT NULL
    ) AS proposed_candidates,
    (
        SELECT coalesce(sum(cost ORDER BY site, source), 0)
        FROM fclocate_data.plan_inbound WHERE plan_id = r.plan_id HAVING r.plan_id IS NOT NULL
    ) AS inbound_cost,
    (
        SELECT coalesce(sum(cost ORDER BY site), 0)
        FROM fclocate_data.plan_changes WHERE plan_id = r.plan_id HAVING r.plan_id IS NOT NULL
    ) AS change_cost,
    r.is_today, today.cost AS today_cost,
    today.cost - total.cost AS saving,
    today.cost - today.reassigned_cost AS reassignment_saving,
    CASE WHEN NOT r.is_today THEN today.reassigned_cost - total.cost END AS site_saving,
    r.asked_at,
    answer.run_id = r.run_id AND NOT EXISTS (
        SELECT FROM fclocate_data.runs AS later
        JOIN fclocate_data.revisions AS its USING (revision_id)
        LEFT JOIN fclocate_data.aggregations AS grouped USING (aggregation_id)
        WHERE (its.dataset_id, later.scenario, later.kind, later.fixed_cost_scale)
                = (v.dataset_id, r.scenario, r.kind, r.fixed_cost_scale)
            AND grouped.method IS NOT DISTINCT FROM a.method
            -- Alternatives are stored at one moment, the best first.
            AND (later.asked_at, r.run_id) > (r.asked_at, later.run_id)
            AND later.run_id = (
                SELECT answer_run_id FROM fclocate_data.answers
                WHERE run_id = later.run_id AND NOT is_baseline
            )
    ) AS is_latest,
    -- Released, and read by nothing of ours: see network_parts.
    r.plan_id IS NOT NULL AND (
        v.sizes_input IS NOT NULL
        OR EXISTS (
            SELECT FROM fclocate_data.plan_sources AS used
            JOIN fclocate_data.sources AS s USING (source)
            WHERE (used.plan_id, s.input_id) = (r.plan_id, v.sources_input) AND (
                v.lanes_input IS NOT NULL OR r.settings ? 'direct_rate' OR s.supply IS NOT NULL
                OR s.fixed_cost > 0 OR s.product IS NOT NULL
            )
        )
        OR EXISTS (
            SELECT FROM fclocate_data.plan_inbound WHERE plan_id = r.plan_id AND distance_km IS NULL
        )
    ) AS has_chain,
    sums.demand_minutes / nullif(sums.demand, 0) AS mean_minutes, sums.longest_minutes,
    ARRAY(
        SELECT 'sizes' WHERE EXISTS (
            SELECT FROM fclocate_data.plan_sites
            WHERE plan_id IN (r.plan_id, t.plan_id) AND size IS NOT NULL
        )
        UNION ALL
        SELECT 'rate_card' WHERE v.rates_input IS NOT NULL
        UNION ALL
        SELECT 'modes' WHERE EXISTS (
            SELECT FROM fclocate_data.rates WHERE input_id = v.rates_input AND mode IS NOT NULL
        )
        UNION ALL
        SELECT unnest(array_remove(ARRAY[
            'sources',
            CASE WHEN bool_or(supply IS NOT NULL) THEN 'supply_limits' END,
            CASE WHEN bool_or(fixed_cost > 0) THEN 'source_fixed_costs' END,
            CASE WHEN bool_or(product IS NOT NULL) THEN 'source_products' END,
            CASE WHEN v.lanes_input IS NOT NULL THEN 'lanes' END,
            CASE WHEN sums.has_direct_flows THEN 'direct_flows' END,
            CASE WHEN r.settings ? 'transfer_rate' OR EXISTS (
                SELECT FROM fclocate_data.plan_costs
                WHERE plan_id = r.plan_id AND line = 'transfer' AND v.lanes_input IS NULL
            ) THEN 'transfer_rates' END
        ], NULL))
        FROM fclocate_data.sources
        WHERE input_id = v.sources_input
        HAVING EXISTS (SELECT FROM fclocate_data.plan_inbound WHERE plan_id = r.plan_id)
            OR EXISTS (SELECT FROM fclocate_data.plan_sources WHERE plan_id = r.plan_id)
    ) AS network_parts,
    plan.other_cost, plan.unmet_demand,
    (
        SELECT coalesce(
            jsonb_object_agg(line, amount * CASE WHEN is_scaled THEN r.fixed_cost_scale ELSE 1 END)
                FILTER (WHERE NOT is_scaled OR r.fixed_cost_scale > 0),
            '{}'
        )
        FROM fclocate_data.plan_costs WHERE plan_id = r.plan_id HAVING r.plan_id IS NOT NULL
    ) AS cost_lines,
    r.is_design_given,
    nullif(answer.run_id, r.run_id) AS superseded_by, plan.co2_kg, plan.is_co2_partial,
    CASE WHEN r.kind = 'roadmap' THEN part.joint_id END AS roadmap_id,
    CASE WHEN r.kind = 'hedge' THEN part.joint_id END AS hedge_id, part.name AS case_name
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id)
LEFT JOIN fclocate_data.plans AS plan ON plan.plan_id = r.plan_id
LEFT JOIN fclocate_data.todays AS t USING (today_id)
LEFT JOIN fclocate_data.joint_cases AS part USING (run_id)
CROSS JOIN LATERAL (
    -- As a subquery it is worked out only for a column that needs it.
    SELECT (
        SELECT answer_run_id FROM fclocate_data.answers WHERE run_id = r.run_id AND NOT is_baseline
    ) AS run_id
) AS answer
CROSS JOIN LATERAL (SELECT r.fixed_cost + r.transport_cost + plan.other_cost AS cost) AS total
CROSS JOIN LATERAL (
    SELECT
        r.fixed_cost_scale * t.unscaled_fixed_cost + t.transport_cost AS cost,
        -- A run on today's own design is its reassignment.
        CASE WHEN r.is_today OR t.today_id IS NULL OR NOT (
            SELECT is_todays_design FROM fclocate_data.design_changes
            WHERE (today_id, plan_id) = (t.today_id, r.plan_id)
        )
            THEN r.fixed_cost_scale * coalesce(t.reassigned_fixed_cost, t.unscaled_fixed_cost)
                + t.reassigned_transport_cost
            ELSE total.cost
        END AS reassigned_cost
) AS today
CROSS JOIN LATERAL (
    SELECT
        (count(*) FILTER (WHERE site >= 0))::integer AS open_sites,
        bool_or(site < 0) AS has_direct_flows, sum(demand ORDER BY site) AS demand,
        sum(demand_km ORDER BY site) AS demand_km,
        max(longest_km) FILTER (WHERE stores > 0) AS longest_distance_km,
        sum(covered_demand ORDER BY site) AS covered_demand,
        sum(demand_minutes ORDER BY site) AS demand_minutes,
        max(longest_minutes) FILTER (WHERE stores > 0) AS longest_minutes
    FROM fclocate_data.plan_sites
    WHERE plan_id = r.plan_id
) AS sums;

COMMENT ON VIEW fclocate.runs IS 'One solve.';
COMMENT ON COLUMN fclocate.runs.run_id IS 'Number of the run.';
COMMENT ON COLUMN fclocate.runs.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.runs.revision IS 'Revision of the inputs that it was solved on.';
COMMENT ON COLUMN fclocate.runs.is_current IS
    'Whether the inputs of the run are still the current ones.';
COMMENT ON COLUMN fclocate.runs.scenario IS 'Name of the scenario.';
COMMENT ON COLUMN fclocate.runs.rate IS
    'Cost of one unit over one km, also under --miles; null with other freight.';
COMMENT ON COLUMN fclocate.runs.settings IS
    'Every setting of the scenario that is not at its default, as given; but bands are in km.';
COMMENT ON COLUMN fclocate.runs.aggregation IS 'How the stores were grouped; none for not at all.';
COMMENT ON COLUMN fclocate.runs.aggregation_id IS
    'The grouping, as in fclocate.clusters; null for none.';
COMMENT ON COLUMN fclocate.runs.k IS 'Number of clusters.';
COMMENT ON COLUMN fclocate.runs.seed IS 'Seed of the grouping, if it takes one.';
COMMENT ON COLUMN fclocate.runs.fixed_cost_scale IS 'Multiplier of every fixed cost.';
COMMENT ON COLUMN fclocate.runs.solver IS 'gurobi or highs.';
COMMENT ON COLUMN fclocate.runs.formulation IS 'auto or textbook.';
COMMENT ON COLUMN fclocate.runs.mip_gap IS 'Relative gap that the solver was asked to prove.';
COMMENT ON COLUMN fclocate.runs.total_cost IS
    'True cost, for the real stores: fixed_cost + transport_cost + other_cost.';
COMMENT ON COLUMN fclocate.runs.model_cost IS 'The plan''s cost in the model that was solved.';
COMMENT ON COLUMN fclocate.runs.open_sites IS 'Number of open sites.';
COMMENT ON COLUMN fclocate.runs.demand_points IS 'Number of stores or clusters in the model.';
COMMENT ON COLUMN fclocate.runs.solve_seconds IS
    'From costs or coordinates in memory to the proof.';
COMMENT ON COLUMN fclocate.runs.model_rows IS 'Rows of the last model given to the solver.';
COMMENT ON COLUMN fclocate.runs.model_columns IS 'Its columns.';
COMMENT ON COLUMN fclocate.runs.model_nonzeros IS 'Its non-zero coefficients.';
COMMENT ON COLUMN fclocate.runs.nodes IS 'Branch-and-bound nodes explored.';
COMMENT ON COLUMN fclocate.runs.simplex_iterations IS 'Simplex iterations in all.';
COMMENT ON COLUMN fclocate.runs.created_at IS 'When the run was stored.';
COMMENT ON COLUMN fclocate.runs.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.runs.violations IS
    'Rules that the real stores break, and by how much; {} if none. Under the key unknown are '
    'those that were neither kept nor proven broken in the time allowed.';
COMMENT ON COLUMN fclocate.runs.keeps_rules IS
    'Whether the real stores keep every rule; null if that is unknown, or there is no plan.';
COMMENT ON COLUMN fclocate.runs.cause IS 'Why there is no plan.';
COMMENT ON COLUMN fclocate.runs.kind IS
    'What made it: solve, frontier, evaluate, alternative, roadmap or hedge.';
COMMENT ON COLUMN fclocate.runs.status IS
    'optimal (the model''s objective is proven to mip_gap), feasible, infeasible, or stranded if '
    'an aggregated model''s sites cannot reach some real store.';
COMMENT ON COLUMN fclocate.runs.lower_bound IS
    'No plan of the solved model costs less; null under another objective than cost.';
COMMENT ON COLUMN fclocate.runs.mean_distance_km IS
    'Of the last leg to a store, weighted by the units delivered; null with loaded costs.';
COMMENT ON COLUMN fclocate.runs.longest_distance_km IS
    'The farthest that any store is served from.';
COMMENT ON COLUMN fclocate.runs.covered_pct IS
    'Percentage of demand served from within the service distance or time, if given.';
COMMENT ON COLUMN fclocate.runs.objective IS 'What was optimised: cost, coverage or sites.';
COMMENT ON COLUMN fclocate.runs.objective_value IS
    'For the real stores: total_cost, the demand within service reach, or open_sites.';
COMMENT ON COLUMN fclocate.runs.objective_bound IS
    'The best that any plan can reach; null if aggregated, which proves nothing of the real '
    'stores.';
COMMENT ON COLUMN fclocate.runs.is_tie_proven IS
    'Under another objective than cost: whether it is proven that no equally good plan costs '
    'less.';
COMMENT ON COLUMN fclocate.runs.is_priced IS
    'False if no freight rate was given. Every cost is then in demand × km, and sites cost '
    'nothing.';
COMMENT ON COLUMN fclocate.runs.proposed_candidates IS
    'The number of candidates, if they were proposed; any proof is over those.';
COMMENT ON COLUMN fclocate.runs.fixed_cost IS
    'Scaled fixed cost of the open sites, their sizes and the sources in use; and change_cost.';
COMMENT ON COLUMN fclocate.runs.transport_cost IS
    'All that is paid for the units delivered: freight on every leg, handling and the sources'' '
    'unit_cost. It is the sum of the costs in fclocate.flows; fclocate.cost_lines splits it.';
COMMENT ON COLUMN fclocate.runs.inbound_cost IS
    'The part of transport_cost that brings goods from sources to sites, with their unit_cost.';
COMMENT ON COLUMN fclocate.runs.change_cost IS
    'The part of fixed_cost that is paid for opening and closing sites: against today or, in a '
    'roadmap, against the period before. It is not scaled.';
COMMENT ON COLUMN fclocate.runs.is_today IS
    'Whether it is the network as it runs today, from `evaluate --current`.';
COMMENT ON COLUMN fclocate.runs.today_cost IS
    'What today''s network costs under the same scenario and scale; null if that is not known, and '
    'in the later periods of a roadmap.';
COMMENT ON COLUMN fclocate.runs.saving IS
    'today_cost - total_cost; negative if the run costs more.';
COMMENT ON COLUMN fclocate.runs.reassignment_saving IS
    'What today''s sites, sizes and sources would save by serving the stores as well as the rules '
    'allow, by the run''s own objective. If the run changes none of them, it is the whole saving.';
COMMENT ON COLUMN fclocate.runs.site_saving IS
    'What changing sites, sizes or sources adds to that, after change_cost; null if is_today.';
COMMENT ON COLUMN fclocate.runs.is_cost_proven IS
    'Whether it is proven that its design, which is its sites with their sizes and its paid '
    'sources, cannot serve the stores for less. The same sites in other sizes might. Today''s own '
    'flows are given, and count as proven.';
COMMENT ON COLUMN fclocate.runs.asked_at IS 'The last time that a command made or reused it.';
COMMENT ON COLUMN fclocate.runs.is_latest IS
    'Whether it is the last asked for, among the runs of its dataset, scenario name, kind, '
    'aggregation and scale that are not superseded. Of one list of alternatives, that is the best.';
COMMENT ON COLUMN fclocate.runs.has_chain IS
    'Whether its plan is that of a supply chain: with sizes, lanes, direct shipment, or sources '
    'that have a supply, a fixed cost or products.';
COMMENT ON COLUMN fclocate.runs.mean_minutes IS
    'Travel time of the last leg, weighted by demand; null without loaded times or --speed.';
COMMENT ON COLUMN fclocate.runs.longest_minutes IS 'The longest last leg to any store.';
COMMENT ON COLUMN fclocate.runs.network_parts IS
    'What its network has beside sites and stores: sizes (of its own sites or of today''s); sources '
    'that play a part, and with them supply_limits, source_fixed_costs, source_products, lanes and '
    'transfer_rates; direct_flows, if a source ships to a store; and a rate_card, with its modes.';
COMMENT ON COLUMN fclocate.runs.other_cost IS 'The cost of its stock, unmet demand and CO2.';
COMMENT ON COLUMN fclocate.runs.unmet_demand IS
    'Units that are not delivered, which takes a shortage cost.';
COMMENT ON COLUMN fclocate.runs.cost_lines IS
    'Its lines of fclocate.cost_lines that are not zero, with their amounts.';
COMMENT ON COLUMN fclocate.runs.is_design_given IS
    'Of a given network: false if some size or source was left to be chosen. Null for any other '
    'run.';
COMMENT ON COLUMN fclocate.runs.superseded_by IS
    'The run that answers the same question in its place, or null if it does so itself. That is '
    'the proven run last asked for or, if none is proven, the last.';
COMMENT ON COLUMN fclocate.runs.co2_kg IS
    'The CO2 of its flows, its open_sites and its source_use together; null if none is stated.';
COMMENT ON COLUMN fclocate.runs.is_co2_partial IS
    'Whether no CO2 is given for some freight that it could use, or for only some candidates or '
    'sources. If it uses any of those, co2_kg leaves them out.';
COMMENT ON COLUMN fclocate.runs.roadmap_id IS 'The roadmap that it is a period of, if any.';
COMMENT ON COLUMN fclocate.runs.hedge_id IS 'The hedge that it is a future of, if any.';
COMMENT ON COLUMN fclocate.runs.case_name IS 'Name of that period or future.';
