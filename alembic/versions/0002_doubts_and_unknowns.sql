-- Views are replaced in place, which keeps their grants and the users' own views on them.
ALTER TABLE fclocate_data.position_warnings RENAME TO input_doubts;
ALTER TABLE fclocate_data.input_doubts
    RENAME CONSTRAINT position_warnings_pkey TO input_doubts_pkey;
ALTER TABLE fclocate_data.input_doubts
    RENAME CONSTRAINT position_warnings_input_id_fkey TO input_doubts_input_id_fkey;
ALTER TABLE fclocate_data.input_doubts ALTER COLUMN record DROP NOT NULL;
COMMENT ON TABLE fclocate_data.input_doubts IS
    'Found while reading an input. A doubt of the whole file has no record.';

ALTER TABLE fclocate_data.inputs ADD COLUMN may_turn boolean DEFAULT false NOT NULL;
COMMENT ON COLUMN fclocate_data.inputs.may_turn IS
    'Of pairs: whether ids loaded later may show that they run the other way.';

CREATE TABLE fclocate_data.revision_doubts (
    revision_id integer NOT NULL REFERENCES fclocate_data.revisions ON DELETE CASCADE,
    number integer NOT NULL,
    input_id integer NOT NULL REFERENCES fclocate_data.inputs ON DELETE CASCADE,
    record integer,
    kind text NOT NULL,
    detail text NOT NULL,
    PRIMARY KEY (revision_id, number)
);
COMMENT ON TABLE fclocate_data.revision_doubts IS
    'Found by holding the inputs of a revision against each other.';

ALTER TABLE fclocate_data.runs
    ADD COLUMN is_cost_proven boolean,
    ADD COLUMN cause text,
    DROP CONSTRAINT runs_status_check,
    ADD CONSTRAINT runs_status_check
        CHECK (status IN ('optimal', 'feasible', 'infeasible', 'stranded'));
-- Only single sourcing had a search for flows that could run out of time.
UPDATE fclocate_data.runs
SET is_cost_proven = NOT settings ? 'single_source'
    OR coalesce(aggregation_id IS NULL AND lower_bound >= model_cost * (1 - 2e-8), false)
WHERE plan_id IS NOT NULL;

ALTER TABLE fclocate_data.regrets ADD COLUMN is_proven boolean;
UPDATE fclocate_data.regrets AS g
SET is_proven = CASE WHEN g.is_own THEN r.is_cost_proven ELSE NOT r.settings ? 'single_source' END
FROM fclocate_data.runs AS r
WHERE r.run_id = g.scenario_run_id;
ALTER TABLE fclocate_data.regrets ALTER COLUMN is_proven SET NOT NULL;
COMMENT ON TABLE fclocate_data.regrets IS
    'One run''s network under another run''s scenario; no cost unless it kept the rules.';

-- A proof to a loose gap had counted as a proof of these.
UPDATE fclocate_data.scale_ranges SET is_proven = false
WHERE run_id IN (SELECT run_id FROM fclocate_data.runs WHERE mip_gap > 2e-8);
UPDATE fclocate_data.alternatives SET is_ranking_proven = false
WHERE run_id IN (SELECT run_id FROM fclocate_data.runs WHERE mip_gap > 2e-8);

-- Answers of unknown age. They only let a load resume.
DELETE FROM fclocate_data.route_batches;
ALTER TABLE fclocate_data.route_batches
    ADD COLUMN created_at timestamp with time zone DEFAULT now() NOT NULL;

CREATE OR REPLACE VIEW fclocate.runs AS
SELECT
    r.run_id, d.name AS dataset, v.revision, v.is_current, r.kind, r.scenario,
    (r.settings ->> 'rate')::double precision AS rate, r.settings,
    coalesce(a.method, 'none') AS aggregation, r.aggregation_id, a.k,
    (a.settings ->> 'seed')::bigint AS seed, r.fixed_cost_scale, r.solver, r.formulation,
    r.mip_gap, r.status, r.fixed_cost + r.transport_cost AS total_cost, r.fixed_cost,
    r.transport_cost, r.model_cost, r.lower_bound, plan.violations,
    (SELECT count(*) FROM fclocate_data.plan_sites AS p WHERE p.plan_id = r.plan_id)::integer
        AS open_sites,
    r.demand_points, r.solve_seconds, r.model_rows, r.model_columns, r.model_nonzeros, r.nodes,
    r.simplex_iterations, r.created_at, r.run_id AS ogc_fid,
    CASE WHEN plan.violations = '{}' THEN true WHEN plan.violations - 'unknown' <> '{}' THEN false
    END AS keeps_rules,
    r.is_cost_proven, r.cause
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id)
LEFT JOIN fclocate_data.plans AS plan ON plan.plan_id = r.plan_id;

COMMENT ON COLUMN fclocate.runs.status IS
    'optimal (model_cost is proven to mip_gap), feasible, infeasible, or stranded if an '
    'aggregated model''s sites cannot reach some real store.';
COMMENT ON COLUMN fclocate.runs.total_cost IS
    'True cost: the open sites'' fixed cost, and that of serving the real stores from them.';
COMMENT ON COLUMN fclocate.runs.model_cost IS 'The plan''s cost in the model that was solved.';
COMMENT ON COLUMN fclocate.runs.violations IS
    'Rules that the real stores break, and by how much; {} if none. Under the key unknown are '
    'those that were neither kept nor proven broken in the time allowed.';
COMMENT ON COLUMN fclocate.runs.keeps_rules IS
    'Whether the real stores keep every rule; null if that is unknown, or there is no plan.';
COMMENT ON COLUMN fclocate.runs.is_cost_proven IS
    'Whether it is proven that its sites cannot serve the stores for less. Only single sourcing '
    'can leave that open.';
COMMENT ON COLUMN fclocate.runs.cause IS 'Why there is no plan.';

CREATE OR REPLACE VIEW fclocate.plan_regrets AS
SELECT
    own.run_id, own.dataset, own.is_current, own.fixed_cost_scale, own.open_sites,
    count(*)::integer AS scenarios,
    (count(*) FILTER (WHERE g.is_own))::integer AS best_scenarios,
    (count(*) FILTER (WHERE g.total_cost IS NULL AND g.is_proven))::integer AS broken_scenarios,
    max(g.total_cost - best.total_cost) AS worst_regret,
    max(100 * (g.total_cost / nullif(best.total_cost, 0) - 1)) AS worst_regret_pct,
    (array_agg(
        best.scenario ORDER BY g.total_cost - best.total_cost DESC NULLS LAST, best.run_id
    ))[1] AS worst_scenario,
    own.run_id AS ogc_fid,
    (count(*) FILTER (WHERE g.total_cost IS NULL AND NOT g.is_proven))::integer
        AS unknown_scenarios,
    bool_and(g.is_proven AND best.lower_bound >= best.model_cost * (1 - 2e-8)) AS is_proven
FROM fclocate_data.regrets AS g
JOIN fclocate.runs AS own USING (run_id)
JOIN fclocate.runs AS best ON best.run_id = g.scenario_run_id
GROUP BY own.run_id, own.dataset, own.is_current, own.fixed_cost_scale, own.open_sites;

COMMENT ON VIEW fclocate.plan_regrets IS
    'A network that is best in some scenario of the latest study of several, and what it costs in '
    'the others.';
COMMENT ON COLUMN fclocate.plan_regrets.broken_scenarios IS
    'Scenarios whose rules it is proven not to meet. They do not count in its regret.';
COMMENT ON COLUMN fclocate.plan_regrets.unknown_scenarios IS
    'Scenarios in which the time ran out before that was known. They do not count either.';
COMMENT ON COLUMN fclocate.plan_regrets.is_proven IS
    'Whether its cost in every scenario, and the best plan of each, are proven.';

COMMENT ON COLUMN fclocate.scale_ranges.run_id IS
    'A run of that network, at a scale inside the range if that is proven.';
COMMENT ON COLUMN fclocate.scale_ranges.is_proven IS
    'Whether every solve was proven to the default gap. If not, it is only the best found.';

COMMENT ON VIEW fclocate.site_choices IS
    'A candidate, and the extra cost of closing it if it is open, or opening it if it is closed, '
    'with the other sites chosen anew.';
COMMENT ON COLUMN fclocate.site_choices.extra_pct IS
    'The extra cost as a percentage of the run''s. Near zero, the site hardly matters.';

CREATE OR REPLACE VIEW fclocate.comparisons AS
SELECT
    r.run_id, b.baseline_run_id, r.dataset, r.is_current, r.scenario, r.aggregation, r.k, r.seed,
    r.fixed_cost_scale, r.total_cost, base.total_cost AS baseline_total_cost,
    CASE WHEN r.total_cost = base.total_cost THEN 0
        ELSE 100 * (r.total_cost / nullif(base.total_cost, 0) - 1)
    END AS gap_pct,
    base.status AS baseline_status,
    (
        SELECT sum(d.misallocated_stores)
        FROM fclocate_data.plan_deltas AS d
        WHERE (d.plan_id, d.baseline_plan_id) = (b.plan_id, b.baseline_plan_id)
    )::integer AS misallocated_stores,
    r.model_cost, split.error_a, split.error_b, split.error_c,
    r.total_cost - base.total_cost AS loss, split.loss_bound, r.violations, r.run_id AS ogc_fid,
    r.keeps_rules, r.is_cost_proven, base.lower_bound AS baseline_lower_bound
FROM fclocate_data.baselines AS b
JOIN fclocate.runs AS r USING (run_id)
JOIN fclocate_data.runs AS split USING (run_id)
JOIN fclocate.runs AS base ON base.run_id = b.baseline_run_id;

COMMENT ON COLUMN fclocate.comparisons.baseline_run_id IS
    'The unaggregated run that it is compared with.';
COMMENT ON COLUMN fclocate.comparisons.model_cost IS
    'The cost in the aggregated model: total_cost - error_a - error_b + error_c.';
COMMENT ON COLUMN fclocate.comparisons.error_a IS
    'True minus modelled transport cost of the clusters whose site lies outside them, with each '
    'store served by its cluster''s site.';
COMMENT ON COLUMN fclocate.comparisons.keeps_rules IS
    'As in fclocate.runs. Unless it is true, a small or negative gap is no merit.';
COMMENT ON COLUMN fclocate.comparisons.is_cost_proven IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.comparisons.baseline_lower_bound IS
    'No plan costs less. Where it is below baseline_total_cost, the true gap may be larger.';

COMMENT ON VIEW fclocate.misallocated_stores IS
    'A store that an aggregated run serves from another main site than the unaggregated run. A '
    'store''s main site is the one that ships it most.';
COMMENT ON COLUMN fclocate.misallocated_stores.baseline_run_id IS
    'The unaggregated run that it is compared with.';

COMMENT ON COLUMN fclocate.municipality_deltas.baseline_run_id IS
    'The unaggregated run that it is compared with.';

CREATE VIEW fclocate_data.current_doubts AS
SELECT
    d.input_id::bigint << 32 | d.number AS doubt_id, v.dataset, d.input_id, i.kind AS input,
    d.record, d.kind, d.detail
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.inputs AS i
    ON i.input_id IN (v.stores_input, v.candidates_input, v.boundaries_input, v.pairs_input)
    OR i.input_id IN (SELECT value::integer FROM jsonb_each_text(v.levels))
JOIN fclocate_data.input_doubts AS d USING (input_id)
-- With polygons, the names play no part.
WHERE d.kind <> 'wide_municipality' OR v.boundaries_input IS NULL
UNION ALL
SELECT
    -- Bits 30 and 31 keep these keys apart from the others of input_warnings.
    d.revision_id::bigint << 32 | (3::bigint << 30) | d.number, v.dataset, d.input_id, i.kind,
    d.record, d.kind, d.detail
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.revision_doubts AS d USING (revision_id)
JOIN fclocate_data.inputs AS i USING (input_id);

COMMENT ON VIEW fclocate_data.current_doubts IS 'The stored doubts of each current revision.';

COMMENT ON COLUMN fclocate.densities.eps_km IS
    'DBSCAN''s radius, Eps: how near stores must be to count as neighbours.';

COMMENT ON VIEW fclocate.density_curve IS
    'A point of the curve from which DBSCAN''s radius is read; at most 10,000, evenly spaced.';

CREATE OR REPLACE VIEW fclocate.gaps_by_k AS
SELECT
    min(run_id) AS ogc_fid, dataset, revision, is_current, min(scenario) AS scenario,
    fixed_cost_scale, aggregation, k, count(*)::integer AS seeds, avg(gap_pct) AS mean_gap_pct,
    min(gap_pct) AS min_gap_pct, max(gap_pct) AS max_gap_pct, stddev_samp(gap_pct) AS sd_gap_pct,
    coalesce(
        bool_and(is_cost_proven AND lower_bound >= model_cost * (1 - 2e-8))
        AND avg(gap_pct) > 1e-6 + min(
            CASE WHEN bool_and(keeps_rules IS TRUE) THEN avg(gap_pct) END
        ) OVER fewer_clusters,
        false
    ) AS is_paradox,
    (count(*) FILTER (WHERE NOT keeps_rules))::integer AS broken_seeds,
    (count(*) FILTER (WHERE keeps_rules IS NULL))::integer AS unknown_seeds
FROM (
    SELECT DISTINCT ON (r.aggregation_id, r.settings, r.fixed_cost_scale) r.*, c.gap_pct
    FROM fclocate.comparisons AS c
    JOIN fclocate.runs AS r USING (run_id)
    ORDER BY r.aggregation_id, r.settings, r.fixed_cost_scale, r.status <> 'optimal', r.run_id
) AS one_run_each
GROUP BY dataset, revision, is_current, settings, fixed_cost_scale, aggregation, k
WINDOW fewer_clusters AS (
    PARTITION BY dataset, revision, settings, fixed_cost_scale, aggregation
    ORDER BY k ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
);

COMMENT ON COLUMN fclocate.gaps_by_k.is_paradox IS
    'Whether these runs are proven, and fewer clusters did better on average while keeping the '
    'rules: the aggregation paradox.';
COMMENT ON COLUMN fclocate.gaps_by_k.broken_seeds IS
    'Groupings whose plan breaks a rule for the real stores, and may be cheap only for that.';
COMMENT ON COLUMN fclocate.gaps_by_k.unknown_seeds IS 'Those for which that is unknown.';

CREATE OR REPLACE VIEW fclocate.input_warnings AS
SELECT
    w.doubt_id AS ogc_fid, w.dataset, w.input,
    coalesce(s.store_id, c.candidate_id) AS id, w.kind, w.detail,
    ST_Y(coalesce(s.geom, c.geom)) AS lat, ST_X(coalesce(s.geom, c.geom)) AS lon,
    coalesce(s.geom, c.geom)::geometry(Point, 4326) AS geom
FROM fclocate_data.current_doubts AS w
LEFT JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (w.input_id, w.record)
LEFT JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (w.input_id, w.record)
UNION ALL
SELECT
    -- Bit 31 keeps these keys apart from those above.
    v.placement_id::bigint << 32 | (1::bigint << 31) | s.store, v.dataset, 'stores', s.store_id,
    CASE WHEN p.store IS NULL THEN 'no_municipality' ELSE 'other_municipality' END,
    CASE WHEN p.store IS NULL THEN 'lies over 25 km from every municipality'
        ELSE format('names %s but lies in %s', s.municipality, concat_ws(' ', a.code, a.name))
    END,
    ST_Y(s.geom), ST_X(s.geom), s.geom
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.stores AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.store_areas AS p ON (p.placement_id, p.store) = (v.placement_id, s.store)
LEFT JOIN fclocate_data.areas AS a ON (a.placement_id, a.area) = (p.placement_id, p.area)
WHERE v.boundaries_input IS NOT NULL AND s.geom IS NOT NULL
    AND (p.store IS NULL OR p.names_another);

COMMENT ON VIEW fclocate.input_warnings IS
    'A doubt about a current input, or about one of its rows. It was loaded all the same.';
COMMENT ON COLUMN fclocate.input_warnings.input IS
    'stores, candidates, municipalities, costs or distances.';
COMMENT ON COLUMN fclocate.input_warnings.id IS
    'Id of the store or the site; null for a doubt about the whole file.';
COMMENT ON COLUMN fclocate.input_warnings.kind IS
    'What sort of doubt it is, such as outlier, guessed_column or no_pairs.';
COMMENT ON COLUMN fclocate.input_warnings.detail IS
    'What looks wrong and, for a whole file, the flag that settles it.';
