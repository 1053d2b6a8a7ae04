-- Views are replaced in place, which keeps their grants and the users' own views on them.
SET LOCAL enable_nestloop = off;  -- the tables of a restored backup have no statistics yet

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

ALTER TABLE fclocate_data.inputs ADD COLUMN proposal jsonb;
COMMENT ON COLUMN fclocate_data.inputs.proposal IS
    'Of proposed candidates: how, and for what stores.';
ALTER TABLE fclocate_data.candidates ALTER COLUMN fixed_cost DROP NOT NULL, ADD COLUMN region text;

ALTER TABLE fclocate_data.runs
    ADD COLUMN is_priced boolean DEFAULT true NOT NULL,
    ADD COLUMN objective_bound double precision,
    ADD COLUMN is_tie_proven boolean;
CREATE TABLE fclocate_data.frontier_runs (
    run_id integer PRIMARY KEY REFERENCES fclocate_data.runs ON DELETE CASCADE
);

ALTER TABLE fclocate_data.plan_sites
    ADD COLUMN demand_km double precision,
    ADD COLUMN longest_km double precision,
    ADD COLUMN covered_demand double precision;
UPDATE fclocate_data.plan_sites AS p
SET (demand_km, longest_km, covered_demand) = (s.demand_km, s.longest_km, s.covered_demand)
FROM (
    SELECT
        plan_id, site, sum(quantity * distance_km) AS demand_km, max(distance_km) AS longest_km,
        sum(quantity * (distance_km <= service_km * (1 + 1e-12))::integer) AS covered_demand
    FROM fclocate_data.flows
    JOIN (
        SELECT plan_id, min((settings ->> 'service_km')::double precision) AS service_km
        FROM fclocate_data.runs
        GROUP BY plan_id
    ) AS rules USING (plan_id)
    GROUP BY plan_id, site
) AS s
WHERE (p.plan_id, p.site) = (s.plan_id, s.site);

CREATE TABLE fclocate_data.area_blocks (
    placement_id integer NOT NULL,
    block integer NOT NULL,
    area integer[] NOT NULL,
    is_nearest boolean[] NOT NULL,
    naming_another integer[],
    PRIMARY KEY (placement_id, block)
);
COMMENT ON TABLE fclocate_data.area_blocks IS
    'Area -1 is no municipality. naming_another lists stores by their numbers.';
INSERT INTO fclocate_data.area_blocks
SELECT
    p.placement_id, s.store >> 6, array_agg(coalesce(a.area, -1) ORDER BY s.store),
    array_agg(coalesce(a.placed = 'nearest', false) ORDER BY s.store),
    array_agg(s.store) FILTER (WHERE a.names_another)
FROM fclocate_data.placements AS p
JOIN fclocate_data.stores AS s ON s.input_id = p.stores_input
LEFT JOIN fclocate_data.store_areas AS a ON (a.placement_id, a.store) = (p.placement_id, s.store)
GROUP BY 1, 2;

CREATE TABLE fclocate_data.cluster_blocks (
    aggregation_id integer NOT NULL,
    block integer NOT NULL,
    cluster integer[] NOT NULL,
    PRIMARY KEY (aggregation_id, block)
);
INSERT INTO fclocate_data.cluster_blocks
SELECT aggregation_id, store >> 6, array_agg(cluster ORDER BY store)
FROM fclocate_data.cluster_members
GROUP BY 1, 2;

CREATE TABLE fclocate_data.density_blocks (
    revision_id integer NOT NULL,
    block integer NOT NULL,
    cluster integer[] NOT NULL,
    PRIMARY KEY (revision_id, block)
);
COMMENT ON TABLE fclocate_data.density_blocks IS 'Cluster -1 is what DBSCAN calls noise.';
INSERT INTO fclocate_data.density_blocks
SELECT v.revision_id, s.store >> 6, array_agg(coalesce(m.cluster, -1) ORDER BY s.store)
FROM fclocate_data.densities
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.stores AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.density_members AS m ON (m.revision_id, m.store) = (v.revision_id, s.store)
GROUP BY 1, 2;

CREATE TABLE fclocate_data.flow_blocks (
    plan_id integer NOT NULL,
    block integer NOT NULL,
    site integer[] NOT NULL,
    quantity double precision[] NOT NULL,
    transport_cost double precision[] NOT NULL,
    distance_km double precision[],
    flow integer[],
    PRIMARY KEY (plan_id, block)
);
COMMENT ON TABLE fclocate_data.flow_blocks IS
    'The main flow of each store. Without flow, that has the number of its store.';
INSERT INTO fclocate_data.flow_blocks
SELECT
    plan_id, store >> 6, array_agg(site ORDER BY store), array_agg(quantity ORDER BY store),
    array_agg(transport_cost ORDER BY store),
    array_agg(distance_km ORDER BY store) FILTER (WHERE distance_km IS NOT NULL),
    CASE WHEN bool_or(flow <> store) THEN array_agg(flow ORDER BY store) END
FROM fclocate_data.flows
WHERE is_main
GROUP BY 1, 2;

CREATE TABLE fclocate_data.split_flows (
    plan_id integer NOT NULL,
    store integer NOT NULL,
    site integer NOT NULL,
    flow integer NOT NULL,
    quantity double precision NOT NULL,
    transport_cost double precision NOT NULL,
    distance_km double precision,
    PRIMARY KEY (plan_id, store, site)
);
COMMENT ON TABLE fclocate_data.split_flows IS
    'The further flows of stores that several sites serve.';
INSERT INTO fclocate_data.split_flows
SELECT plan_id, store, site, flow, quantity, transport_cost, distance_km
FROM fclocate_data.flows
WHERE NOT is_main;

ALTER TABLE fclocate_data.stores ADD COLUMN current_site text;
ALTER TABLE fclocate_data.candidates
    ADD COLUMN existing boolean,
    ADD COLUMN opening_cost double precision,
    ADD COLUMN closing_cost double precision;
ALTER TABLE fclocate_data.revisions
    ADD COLUMN sources_input integer REFERENCES fclocate_data.inputs ON DELETE CASCADE;

CREATE TABLE fclocate_data.sources (
    input_id integer NOT NULL REFERENCES fclocate_data.inputs ON DELETE CASCADE,
    source integer NOT NULL,
    source_id text NOT NULL,
    name text,
    unit_cost double precision,
    share double precision,
    geom geometry(Point, 4326),
    attributes jsonb,
    PRIMARY KEY (input_id, source)
);

CREATE TABLE fclocate_data.current_sites (
    revision_id integer NOT NULL REFERENCES fclocate_data.revisions ON DELETE CASCADE,
    number integer NOT NULL,
    current_site text NOT NULL,
    stores integer NOT NULL,
    site integer,
    PRIMARY KEY (revision_id, number)
);
COMMENT ON TABLE fclocate_data.current_sites IS
    'Each current_site that the stores name, with its candidate if there is one.';

CREATE TABLE fclocate_data.existing_sites (
    revision_id integer NOT NULL REFERENCES fclocate_data.revisions ON DELETE CASCADE,
    site integer NOT NULL,
    PRIMARY KEY (revision_id, site)
);

CREATE TABLE fclocate_data.plan_inbound (
    plan_id integer NOT NULL REFERENCES fclocate_data.plans ON DELETE CASCADE,
    site integer NOT NULL,
    source integer NOT NULL,
    quantity double precision NOT NULL,
    distance_km double precision NOT NULL,
    cost double precision NOT NULL,
    PRIMARY KEY (plan_id, site, source)
);

CREATE TABLE fclocate_data.plan_changes (
    plan_id integer NOT NULL REFERENCES fclocate_data.plans ON DELETE CASCADE,
    site integer NOT NULL,
    opens boolean NOT NULL,
    cost double precision NOT NULL,
    PRIMARY KEY (plan_id, site)
);
COMMENT ON TABLE fclocate_data.plan_changes IS
    'The sites that a plan opens or closes, if any exist or an opening has a price.';

CREATE TABLE fclocate_data.todays (
    today_id integer GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY,
    revision_id integer NOT NULL REFERENCES fclocate_data.revisions ON DELETE CASCADE,
    settings jsonb NOT NULL,
    plan_id integer NOT NULL REFERENCES fclocate_data.plans ON DELETE CASCADE,
    reassigned_plan_id integer NOT NULL REFERENCES fclocate_data.plans ON DELETE CASCADE,
    unscaled_fixed_cost double precision NOT NULL,
    transport_cost double precision NOT NULL,
    reassigned_transport_cost double precision NOT NULL,
    is_proven boolean NOT NULL
);
COMMENT ON TABLE fclocate_data.todays IS
    'The existing sites in a scenario: as they serve the stores and as they best could.';
ALTER TABLE fclocate_data.runs
    ADD COLUMN today_id integer REFERENCES fclocate_data.todays ON DELETE CASCADE,
    ADD COLUMN is_today boolean DEFAULT false NOT NULL;

CREATE VIEW fclocate_data.all_flows AS
SELECT
    plan_id, store, site, coalesce(flow, store) AS flow, quantity, transport_cost, distance_km,
    true AS is_main
FROM (
    SELECT
        plan_id, generate_series(block << 6, (block << 6) + cardinality(site) - 1) AS store,
        unnest(site) AS site, unnest(flow) AS flow, unnest(quantity) AS quantity,
        unnest(transport_cost) AS transport_cost, unnest(distance_km) AS distance_km
    FROM fclocate_data.flow_blocks
) AS main
UNION ALL
SELECT plan_id, store, site, flow, quantity, transport_cost, distance_km, false
FROM fclocate_data.split_flows;

COMMENT ON VIEW fclocate_data.all_flows IS 'A row for each flow, main or split.';

CREATE OR REPLACE VIEW fclocate.runs AS
SELECT
    r.run_id, d.name AS dataset, v.revision, v.is_current, r.kind, r.scenario,
    (r.settings ->> 'rate')::double precision AS rate, r.settings,
    coalesce(a.method, 'none') AS aggregation, r.aggregation_id, a.k,
    (a.settings ->> 'seed')::bigint AS seed, r.fixed_cost_scale, r.solver, r.formulation,
    r.mip_gap, r.status, r.fixed_cost + r.transport_cost AS total_cost, r.fixed_cost,
    r.transport_cost, r.model_cost, r.lower_bound, plan.violations,
    sums.open_sites,
    r.demand_points, r.solve_seconds, r.model_rows, r.model_columns, r.model_nonzeros, r.nodes,
    r.simplex_iterations, r.created_at, r.run_id AS ogc_fid,
    CASE WHEN plan.violations = '{}' THEN true WHEN plan.violations - 'unknown' <> '{}' THEN false
    END AS keeps_rules,
    r.is_cost_proven, r.cause, sums.demand_km / nullif(sums.demand, 0) AS mean_distance_km,
    sums.longest_distance_km, 100 * sums.covered_demand / nullif(sums.demand, 0) AS covered_pct,
    coalesce(r.settings ->> 'objective', 'cost') AS objective,
    CASE r.settings ->> 'objective'
        WHEN 'coverage' THEN sums.covered_demand
        WHEN 'sites' THEN nullif(sums.open_sites, 0)
        ELSE r.fixed_cost + r.transport_cost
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
    today.cost - (r.fixed_cost + r.transport_cost) AS saving,
    t.transport_cost - t.reassigned_transport_cost AS reassignment_saving,
    CASE WHEN NOT r.is_today THEN today.reassigned_cost - (r.fixed_cost + r.transport_cost) END
        AS site_saving
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id)
LEFT JOIN fclocate_data.plans AS plan ON plan.plan_id = r.plan_id
LEFT JOIN fclocate_data.todays AS t USING (today_id)
CROSS JOIN LATERAL (
    SELECT
        r.fixed_cost_scale * t.unscaled_fixed_cost + t.transport_cost AS cost,
        r.fixed_cost_scale * t.unscaled_fixed_cost + t.reassigned_transport_cost AS reassigned_cost
) AS today
CROSS JOIN LATERAL (
    SELECT
        count(*)::integer AS open_sites, sum(demand ORDER BY site) AS demand,
        sum(demand_km ORDER BY site) AS demand_km, max(longest_km) AS longest_distance_km,
        sum(covered_demand ORDER BY site) AS covered_demand
    FROM fclocate_data.plan_sites
    WHERE plan_id = r.plan_id
) AS sums;

COMMENT ON COLUMN fclocate.runs.total_cost IS
    'True cost: the open sites'' fixed cost, and that of serving the real stores from them.';
COMMENT ON COLUMN fclocate.runs.model_cost IS 'The plan''s cost in the model that was solved.';
COMMENT ON COLUMN fclocate.runs.violations IS
    'Rules that the real stores break, and by how much; {} if none. Under the key unknown are '
    'those that were neither kept nor proven broken in the time allowed.';
COMMENT ON COLUMN fclocate.runs.keeps_rules IS
    'Whether the real stores keep every rule; null if that is unknown, or there is no plan.';
COMMENT ON COLUMN fclocate.runs.cause IS 'Why there is no plan.';
COMMENT ON COLUMN fclocate.runs.kind IS 'What made it: solve, frontier, evaluate or alternative.';
COMMENT ON COLUMN fclocate.runs.status IS
    'optimal (the model''s objective is proven to mip_gap), feasible, infeasible, or stranded if '
    'an aggregated model''s sites cannot reach some real store.';
COMMENT ON COLUMN fclocate.runs.lower_bound IS
    'No plan of the solved model costs less; null under another objective than cost.';
COMMENT ON COLUMN fclocate.runs.mean_distance_km IS
    'From site to store, weighted by demand; null with loaded costs.';
COMMENT ON COLUMN fclocate.runs.longest_distance_km IS
    'The farthest that any store is served from.';
COMMENT ON COLUMN fclocate.runs.covered_pct IS
    'Percentage of demand served from within --service-km, if that is given.';
COMMENT ON COLUMN fclocate.runs.objective IS 'What was optimised: cost, coverage or sites.';
COMMENT ON COLUMN fclocate.runs.objective_value IS
    'For the real stores: total_cost, the demand within --service-km, or open_sites.';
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
    'Scaled fixed cost of the open sites, and change_cost.';
COMMENT ON COLUMN fclocate.runs.transport_cost IS
    'True cost of serving the stores, inbound_cost included.';
COMMENT ON COLUMN fclocate.runs.inbound_cost IS
    'The part of transport_cost that brings goods to the sites, with the sources'' unit_cost.';
COMMENT ON COLUMN fclocate.runs.change_cost IS
    'The part of fixed_cost that is paid for opening and closing sites. It is not scaled.';
COMMENT ON COLUMN fclocate.runs.is_today IS
    'Whether it is the network as it runs today, from `evaluate --current`.';
COMMENT ON COLUMN fclocate.runs.today_cost IS
    'What today''s network costs under the same scenario and scale; null if that is not known.';
COMMENT ON COLUMN fclocate.runs.saving IS
    'today_cost - total_cost; negative if the run costs more.';
COMMENT ON COLUMN fclocate.runs.reassignment_saving IS
    'What today''s sites would save by serving the stores as cheaply as the rules allow.';
COMMENT ON COLUMN fclocate.runs.site_saving IS
    'What changing sites adds to that, after change_cost; null if is_today.';
COMMENT ON COLUMN fclocate.runs.is_cost_proven IS
    'Whether it is proven that its sites cannot serve the stores for less. Only single sourcing '
    'can leave that open. Today''s own flows are given, and count as proven.';

CREATE OR REPLACE VIEW fclocate_data.run_inputs AS
SELECT
    r.run_id, d.name AS dataset, r.scenario, coalesce(a.method, 'none') AS aggregation,
    r.fixed_cost_scale, r.plan_id, r.aggregation_id, v.*,
    r.fixed_cost_scale * r.is_priced::integer AS fixed_cost_factor,
    coalesce((r.settings ->> 'fixed_cost')::double precision, 0) AS default_fixed_cost,
    r.today_id
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id);

CREATE OR REPLACE VIEW fclocate_data.baselines AS
SELECT
    r.run_id, r.revision_id, r.fixed_cost_scale, r.plan_id,
    b.run_id AS baseline_run_id, b.plan_id AS baseline_plan_id
FROM fclocate_data.runs AS r
CROSS JOIN LATERAL (
    SELECT b.run_id, b.plan_id
    FROM fclocate_data.runs AS b
    WHERE (b.revision_id, b.fixed_cost_scale, b.settings)
            = (r.revision_id, r.fixed_cost_scale, r.settings)
        AND b.aggregation_id IS NULL AND b.kind = 'solve' AND b.plan_id IS NOT NULL
    ORDER BY
        -- A proof to a looser gap than the default ranks behind a tighter one.
        CASE WHEN b.status = 'optimal' THEN greatest(b.mip_gap, 1e-8) END NULLS LAST,
        CASE WHEN b.status <> 'optimal' AND b.settings ? 'objective' THEN (
            SELECT CASE b.settings ->> 'objective' WHEN 'sites' THEN count(*)
                ELSE -sum(covered_demand) END
            FROM fclocate_data.plan_sites WHERE plan_id = b.plan_id
        ) END,
        CASE WHEN b.status <> 'optimal' THEN b.fixed_cost + b.transport_cost END,
        b.run_id
    LIMIT 1
) AS b
WHERE r.aggregation_id IS NOT NULL AND r.plan_id IS NOT NULL;

COMMENT ON VIEW fclocate_data.baselines IS
    'For each aggregated run, the earliest proven unaggregated solve or, failing that, the '
    'best.';

CREATE OR REPLACE VIEW fclocate_data.current_inputs AS
SELECT d.name AS dataset, r.*
FROM fclocate_data.revisions AS r
JOIN fclocate_data.datasets AS d USING (dataset_id)
WHERE r.is_current;

CREATE OR REPLACE VIEW fclocate.cluster_members AS
SELECT
    m.aggregation_id::bigint << 32 | s.store AS ogc_fid, d.name AS dataset, m.aggregation_id,
    a.method AS aggregation, m.cluster[(s.store & 63) + 1] AS cluster, s.store_id, s.demand,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.cluster_blocks AS m
JOIN fclocate_data.aggregations AS a USING (aggregation_id)
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
CROSS JOIN generate_series(0, 63) AS place
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (v.stores_input, (m.block << 6) + place);

CREATE VIEW fclocate.frontier AS
SELECT
    run_id AS ogc_fid, dataset, run_id, site_count, total_cost, mean_distance_km, status,
    longest_distance_km, covered_pct,
    (lag(total_cost) OVER counts - total_cost) / added_sites AS cost_saved,
    (lag(mean_distance_km) OVER counts - mean_distance_km) / added_sites AS km_saved,
    (covered_pct - lag(covered_pct) OVER counts) / added_sites AS covered_pct_gained,
    scenario, fixed_cost_scale, objective, is_priced, is_current, saving
FROM (
    SELECT
        r.*, site_count,
        site_count - lag(site_count) OVER (PARTITION BY dataset ORDER BY site_count) AS added_sites
    FROM fclocate_data.frontier_runs
    JOIN fclocate.runs AS r USING (run_id)
    CROSS JOIN LATERAL (SELECT (r.settings -> 'site_count')::integer AS site_count) AS asked
) AS points
WINDOW counts AS (PARTITION BY dataset ORDER BY site_count);

COMMENT ON VIEW fclocate.frontier IS
    'The best plan with one count of sites, under the scenario of a dataset''s latest frontier.';
COMMENT ON COLUMN fclocate.frontier.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.frontier.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.frontier.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.frontier.site_count IS 'Number of open sites.';
COMMENT ON COLUMN fclocate.frontier.total_cost IS 'Its cost; in demand × km unless is_priced.';
COMMENT ON COLUMN fclocate.frontier.mean_distance_km IS 'From site to store, weighted by demand.';
COMMENT ON COLUMN fclocate.frontier.status IS 'optimal, feasible or infeasible.';
COMMENT ON COLUMN fclocate.frontier.longest_distance_km IS
    'The farthest that any store is served from.';
COMMENT ON COLUMN fclocate.frontier.covered_pct IS
    'Percentage of demand served from within --service-km, if that is given.';
COMMENT ON COLUMN fclocate.frontier.cost_saved IS
    'What each site added since the count before saves; negative if it costs more.';
COMMENT ON COLUMN fclocate.frontier.km_saved IS 'What each takes off the mean distance.';
COMMENT ON COLUMN fclocate.frontier.covered_pct_gained IS 'What each adds to covered_pct.';
COMMENT ON COLUMN fclocate.frontier.scenario IS 'Name of the scenario.';
COMMENT ON COLUMN fclocate.frontier.fixed_cost_scale IS 'Multiplier of every fixed cost.';
COMMENT ON COLUMN fclocate.frontier.objective IS 'What was optimised: cost or coverage.';
COMMENT ON COLUMN fclocate.frontier.is_priced IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.frontier.is_current IS
    'Whether the inputs of the run are still the current ones.';
COMMENT ON COLUMN fclocate.frontier.saving IS 'Against today''s network, as in fclocate.runs.';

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

CREATE VIEW fclocate.savings AS
SELECT
    r.run_id AS ogc_fid, r.run_id, r.dataset, r.is_current, r.scenario, r.fixed_cost_scale,
    r.is_priced, r.is_today, r.today_cost, r.total_cost, r.saving,
    100 * r.saving / nullif(r.today_cost, 0) AS saving_pct, r.reassignment_saving, r.site_saving,
    (
        SELECT sum(d.misallocated_stores) FROM fclocate_data.plan_deltas AS d
        WHERE (d.plan_id, d.baseline_plan_id) = (own.plan_id, t.plan_id)
    )::integer AS moved_stores,
    r.mean_distance_km, sums.demand_km / nullif(sums.demand, 0) AS today_mean_distance_km,
    r.covered_pct, 100 * sums.covered_demand / nullif(sums.demand, 0) AS today_covered_pct,
    r.keeps_rules, today.violations - '{require,forbid}'::text[] AS today_violations,
    reassigned.violations - '{require,forbid}'::text[] AS reassigned_violations,
    t.is_proven AS is_reassignment_proven,
    EXISTS (
        SELECT FROM fclocate_data.current_sites WHERE revision_id = t.revision_id
    ) AS stores_name_sites
FROM fclocate.runs AS r
JOIN fclocate_data.runs AS own USING (run_id)
JOIN fclocate_data.todays AS t USING (today_id)
JOIN fclocate_data.plans AS today ON today.plan_id = t.plan_id
JOIN fclocate_data.plans AS reassigned ON reassigned.plan_id = t.reassigned_plan_id
CROSS JOIN LATERAL (
    SELECT
        sum(demand ORDER BY site) AS demand, sum(demand_km ORDER BY site) AS demand_km,
        sum(covered_demand ORDER BY site) AS covered_demand
    FROM fclocate_data.plan_sites
    WHERE plan_id = t.plan_id
) AS sums;

COMMENT ON VIEW fclocate.savings IS
    'A run against today''s network, which is costed under the same scenario and scale.';
COMMENT ON COLUMN fclocate.savings.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.savings.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.savings.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.savings.is_current IS
    'Whether the inputs of the run are still the current ones.';
COMMENT ON COLUMN fclocate.savings.scenario IS 'Name of the scenario.';
COMMENT ON COLUMN fclocate.savings.fixed_cost_scale IS 'Multiplier of every fixed cost.';
COMMENT ON COLUMN fclocate.savings.is_priced IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.savings.is_today IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.savings.today_cost IS
    'The existing sites, with each store at its current_site or else its cheapest. If no store '
    'names one, they are served as cheaply as the rules allow.';
COMMENT ON COLUMN fclocate.savings.total_cost IS 'True cost of the run.';
COMMENT ON COLUMN fclocate.savings.saving IS
    'today_cost - total_cost; negative if the run costs more.';
COMMENT ON COLUMN fclocate.savings.saving_pct IS 'That as a percentage of today_cost.';
COMMENT ON COLUMN fclocate.savings.reassignment_saving IS
    'The part that reassigning stores alone would save.';
COMMENT ON COLUMN fclocate.savings.site_saving IS
    'The part that changing sites adds; null if is_today.';
COMMENT ON COLUMN fclocate.savings.moved_stores IS 'Stores whose main site is not today''s.';
COMMENT ON COLUMN fclocate.savings.mean_distance_km IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.savings.today_mean_distance_km IS 'The same today.';
COMMENT ON COLUMN fclocate.savings.covered_pct IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.savings.today_covered_pct IS 'The same today.';
COMMENT ON COLUMN fclocate.savings.keeps_rules IS
    'As in fclocate.runs. Unless it is true, a saving is no merit.';
COMMENT ON COLUMN fclocate.savings.today_violations IS
    'The rules on distances and flows that today''s network breaks; {} if none.';
COMMENT ON COLUMN fclocate.savings.reassigned_violations IS
    '{} if reassigning can keep the rules. If not, those that each store''s cheapest site breaks.';
COMMENT ON COLUMN fclocate.savings.is_reassignment_proven IS
    'Whether the cheapest reassignment is proven. Only single sourcing can leave that open.';
COMMENT ON COLUMN fclocate.savings.stores_name_sites IS
    'Whether any store has a current_site. If not, all count as served at least cost today, which '
    'leaves nothing to reassign.';

CREATE OR REPLACE VIEW fclocate.scale_ranges AS
SELECT
    s.run_id, r.dataset, r.is_current, r.scenario, s.from_scale, s.to_scale, r.open_sites,
    (r.fixed_cost - r.change_cost) / nullif(r.fixed_cost_scale, 0) AS unscaled_fixed_cost,
    r.transport_cost, s.is_proven, s.run_id AS ogc_fid, r.change_cost
FROM fclocate_data.scale_ranges AS s
JOIN fclocate.runs AS r USING (run_id);

COMMENT ON COLUMN fclocate.scale_ranges.run_id IS
    'A run of that network, at a scale inside the range if that is proven.';
COMMENT ON COLUMN fclocate.scale_ranges.is_proven IS
    'Whether every solve was proven to the default gap. If not, it is only the best found.';
COMMENT ON COLUMN fclocate.scale_ranges.change_cost IS
    'What its openings and closings cost, at any scale.';

CREATE OR REPLACE VIEW fclocate.assignments AS
SELECT
    r.run_id::bigint << 32 | f.flow AS ogc_fid, r.run_id, r.dataset, s.store_id, c.candidate_id,
    f.quantity, f.distance_km, f.transport_cost,
    ST_MakeLine(
        -- The short way round: across the 180th meridian the site moves by a whole turn.
        CASE WHEN abs(ST_X(s.geom) - ST_X(c.geom)) > 180
            THEN ST_Translate(c.geom, 360 * sign(ST_X(s.geom)), 0)
            ELSE c.geom
        END,
        s.geom
    )::geometry(LineString, 4326) AS geom
FROM fclocate_data.run_inputs AS r
-- OFFSET keeps the filter inside, where it reaches the index before the blocks are unpacked.
CROSS JOIN LATERAL (SELECT * FROM fclocate_data.all_flows WHERE plan_id = r.plan_id OFFSET 0) AS f
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, f.store)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, f.site);

COMMENT ON COLUMN fclocate.assignments.transport_cost IS
    'Cost of the flow, with its handling and inbound freight.';

CREATE VIEW fclocate.changes_from_today AS
SELECT
    r.run_id::bigint << 32 | c.site AS ogc_fid, r.run_id, r.dataset, c.candidate_id, c.name,
    c.region,
    CASE changed.opens WHEN true THEN 'opened' WHEN false THEN 'closed' ELSE 'kept' END AS change,
    CASE WHEN t.plan_id IS NOT NULL THEN coalesce(before.demand, 0) END AS today_demand,
    coalesce(after.demand, 0) AS demand, coalesce(changed.cost, 0) AS change_cost,
    ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom
FROM fclocate_data.run_inputs AS r
CROSS JOIN LATERAL (
    SELECT site FROM fclocate_data.plan_sites WHERE plan_id = r.plan_id
    UNION
    SELECT site FROM fclocate_data.plan_changes WHERE plan_id = r.plan_id
) AS either
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, either.site)
LEFT JOIN fclocate_data.todays AS t USING (today_id)
LEFT JOIN fclocate_data.plan_sites AS before ON (before.plan_id, before.site) = (t.plan_id, c.site)
LEFT JOIN fclocate_data.plan_sites AS after ON (after.plan_id, after.site) = (r.plan_id, c.site)
LEFT JOIN fclocate_data.plan_changes AS changed
    ON (changed.plan_id, changed.site) = (r.plan_id, c.site)
WHERE r.revision_id IN (SELECT revision_id FROM fclocate_data.existing_sites);

COMMENT ON VIEW fclocate.changes_from_today IS
    'A site that exists today or is open in a run, if any site exists.';
COMMENT ON COLUMN fclocate.changes_from_today.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.changes_from_today.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.changes_from_today.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.changes_from_today.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.changes_from_today.name IS 'Name of the site.';
COMMENT ON COLUMN fclocate.changes_from_today.region IS 'Its state or province.';
COMMENT ON COLUMN fclocate.changes_from_today.change IS 'opened, closed or kept.';
COMMENT ON COLUMN fclocate.changes_from_today.today_demand IS
    'Units that it ships today; null if today''s network cannot be costed.';
COMMENT ON COLUMN fclocate.changes_from_today.demand IS 'Units that it ships in the run.';
COMMENT ON COLUMN fclocate.changes_from_today.change_cost IS 'What opening or closing it costs.';
COMMENT ON COLUMN fclocate.changes_from_today.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.changes_from_today.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.changes_from_today.geom IS 'Position of the site.';

CREATE OR REPLACE VIEW fclocate_data.compared_stores AS
SELECT p.pair_id, p.from_run_id, p.to_run_id, both_runs.*
FROM fclocate_data.compared_runs AS p
CROSS JOIN LATERAL (
    SELECT
        s.store_id,
        -- Numbered as in the later run, or else after all of its stores.
        coalesce(min(s.store) FILTER (WHERE is_to), min(s.store) + (1 << 30)) AS store,
        min(c.candidate_id) FILTER (WHERE f.is_main AND NOT is_to) AS from_candidate_id,
        min(c.candidate_id) FILTER (WHERE f.is_main AND is_to) AS to_candidate_id,
        coalesce(sum(f.transport_cost) FILTER (WHERE NOT is_to), 0) AS from_cost,
        coalesce(sum(f.transport_cost) FILTER (WHERE is_to), 0) AS to_cost,
        coalesce(min(a.code) FILTER (WHERE is_to), min(a.code)) AS municipality_code,
        coalesce(min(ST_Y(s.geom)) FILTER (WHERE is_to), min(ST_Y(s.geom))) AS lat,
        coalesce(min(ST_X(s.geom)) FILTER (WHERE is_to), min(ST_X(s.geom))) AS lon
    FROM (VALUES (p.from_run_id, false), (p.to_run_id, true)) AS side (run_id, is_to)
    JOIN fclocate_data.run_inputs AS r USING (run_id)
    CROSS JOIN LATERAL (
        SELECT * FROM fclocate_data.all_flows WHERE plan_id = r.plan_id OFFSET 0
    ) AS f
    JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, f.store)
    JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, f.site)
    LEFT JOIN fclocate_data.area_blocks AS placed
        ON (placed.placement_id, placed.block) = (r.placement_id, f.store >> 6)
    LEFT JOIN fclocate_data.areas AS a
        ON (a.placement_id, a.area) = (placed.placement_id, placed.area[(f.store & 63) + 1])
    GROUP BY s.store_id
) AS both_runs;

CREATE OR REPLACE VIEW fclocate.cost_to_serve AS
SELECT
    r.run_id::bigint << 32 | s.store AS ogc_fid, r.run_id, r.dataset, s.store_id, served.demand,
    served.transport_cost, served.fixed_cost, served.transport_cost + served.fixed_cost AS cost,
    (served.transport_cost + served.fixed_cost) / nullif(served.demand, 0) AS cost_per_unit,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.run_inputs AS r
CROSS JOIN LATERAL (
    SELECT
        f.store, sum(f.quantity) AS demand, sum(f.transport_cost) AS transport_cost,
        sum(p.fixed_cost * coalesce(f.quantity / nullif(p.demand, 0), 1.0 / p.stores)) AS fixed_cost
    FROM fclocate_data.all_flows AS f
    JOIN (
        SELECT
            site, stores, demand,
            coalesce(c.fixed_cost, r.default_fixed_cost) * r.fixed_cost_factor
                + coalesce(opening.cost, 0)
                + closings.cost * coalesce(
                    demand / nullif(sum(demand) OVER (), 0), stores::float8 / sum(stores) OVER ()
                ) AS fixed_cost
        FROM fclocate_data.plan_sites
        JOIN fclocate_data.candidates AS c USING (site)
        LEFT JOIN fclocate_data.plan_changes AS opening USING (plan_id, site)
        CROSS JOIN (
            SELECT coalesce(sum(cost), 0) AS cost FROM fclocate_data.plan_changes
            WHERE plan_id = r.plan_id AND NOT opens
        ) AS closings
        WHERE plan_id = r.plan_id AND c.input_id = r.candidates_input
    ) AS p USING (site)
    WHERE f.plan_id = r.plan_id
    GROUP BY f.store
) AS served
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, served.store);

COMMENT ON COLUMN fclocate.cost_to_serve.transport_cost IS
    'Cost of its flows, with handling and inbound freight.';
COMMENT ON COLUMN fclocate.cost_to_serve.fixed_cost IS
    'Its share, by units, of the fixed and opening costs of the sites that serve it, and of all '
    'closing costs. An open site that serves nobody is in no store''s share.';

CREATE OR REPLACE VIEW fclocate.distance_bands AS
SELECT
    r.run_id::bigint << 32 | b.band AS ogc_fid, r.run_id, r.dataset,
    coalesce(edges.km[b.band], 0) AS from_km, edges.km[b.band + 1] AS to_km, b.stores, b.demand,
    100 * b.demand / nullif(b.total, 0) AS demand_pct,
    100 * b.running / nullif(b.total, 0) AS cumulative_pct, b.transport_cost
FROM fclocate_data.run_inputs AS r
CROSS JOIN (SELECT '{1, 2, 5, 10, 25, 50, 100, 200, 400, 800, 1600}'::float8[] AS km) AS edges
CROSS JOIN LATERAL (
    SELECT *, sum(demand) OVER () AS total, sum(demand) OVER (ORDER BY band) AS running
    FROM (
        SELECT
            width_bucket(f.distance_km, edges.km) AS band,
            (count(*) FILTER (WHERE f.is_main))::integer AS stores, sum(f.quantity) AS demand,
            sum(f.transport_cost) AS transport_cost
        FROM fclocate_data.all_flows AS f
        WHERE f.plan_id = r.plan_id AND f.distance_km IS NOT NULL
        GROUP BY 1
    ) AS sums
) AS b;

CREATE VIEW fclocate.municipality_savings AS
SELECT
    r.run_id::bigint << 32 | (d.area + 1) AS ogc_fid, r.run_id, r.dataset,
    a.code AS municipality_code, a.name, a.state, d.stores, d.misallocated_stores AS moved_stores,
    d.baseline_cost AS today_cost, d.cost, d.baseline_cost - d.cost AS saving,
    100 * (1 - d.cost / nullif(d.baseline_cost, 0)) AS saving_pct,
    d.baseline_cost - reassigned.cost AS reassignment_saving,
    CASE WHEN NOT own.is_today THEN reassigned.cost - d.cost END AS site_saving, shape.geom
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.runs AS own USING (run_id)
JOIN fclocate_data.todays AS t ON t.today_id = own.today_id
JOIN fclocate_data.plan_deltas AS d ON (d.plan_id, d.baseline_plan_id) = (r.plan_id, t.plan_id)
JOIN fclocate_data.plan_deltas AS reassigned
    ON (reassigned.plan_id, reassigned.baseline_plan_id, reassigned.area)
        = (t.reassigned_plan_id, t.plan_id, d.area)
LEFT JOIN fclocate_data.areas AS a ON (a.placement_id, a.area) = (r.placement_id, d.area)
LEFT JOIN fclocate_data.boundaries AS shape
    ON (shape.input_id, shape.area) = (r.boundaries_input, d.area);

COMMENT ON VIEW fclocate.municipality_savings IS
    'A municipality''s transport cost in a run, against today. Fixed costs are no part of it.';
COMMENT ON COLUMN fclocate.municipality_savings.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.municipality_savings.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.municipality_savings.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.municipality_savings.municipality_code IS
    'Code of the municipality; null for the stores that are in none.';
COMMENT ON COLUMN fclocate.municipality_savings.name IS 'Name of the municipality.';
COMMENT ON COLUMN fclocate.municipality_savings.state IS 'Its state.';
COMMENT ON COLUMN fclocate.municipality_savings.stores IS 'Number of its stores.';
COMMENT ON COLUMN fclocate.municipality_savings.moved_stores IS
    'Those whose main site is not today''s.';
COMMENT ON COLUMN fclocate.municipality_savings.today_cost IS 'Transport cost of its stores today.';
COMMENT ON COLUMN fclocate.municipality_savings.cost IS 'The same in the run.';
COMMENT ON COLUMN fclocate.municipality_savings.saving IS 'today_cost - cost.';
COMMENT ON COLUMN fclocate.municipality_savings.saving_pct IS
    'That as a percentage of today_cost; null if that is zero.';
COMMENT ON COLUMN fclocate.municipality_savings.reassignment_saving IS
    'The part that reassigning stores alone would save.';
COMMENT ON COLUMN fclocate.municipality_savings.site_saving IS
    'The part that changing sites adds; null for today''s own run.';
COMMENT ON COLUMN fclocate.municipality_savings.geom IS 'Its boundary; null if none was loaded.';

CREATE OR REPLACE VIEW fclocate.open_sites AS
SELECT
    r.run_id::bigint << 32 | p.site AS ogc_fid, r.run_id, r.dataset, c.candidate_id, c.name,
    p.stores, p.demand,
    coalesce(c.fixed_cost, r.default_fixed_cost) * r.fixed_cost_factor + coalesce(o.cost, 0)
        AS fixed_cost,
    p.transport_cost, ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom, c.region,
    p.demand_km / nullif(p.demand, 0) AS mean_distance_km, p.longest_km AS longest_distance_km,
    coalesce(o.cost, 0) AS opening_cost,
    (
        SELECT coalesce(sum(i.cost ORDER BY i.source), 0) FROM fclocate_data.plan_inbound AS i
        WHERE (i.plan_id, i.site) = (p.plan_id, p.site)
    ) AS inbound_cost
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.plan_sites AS p USING (plan_id)
LEFT JOIN fclocate_data.plan_changes AS o USING (plan_id, site)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, p.site);

COMMENT ON COLUMN fclocate.open_sites.name IS 'Name of the site, or the town that it is near.';
COMMENT ON COLUMN fclocate.open_sites.region IS 'Its state or province.';
COMMENT ON COLUMN fclocate.open_sites.mean_distance_km IS 'To its stores, weighted by demand.';
COMMENT ON COLUMN fclocate.open_sites.longest_distance_km IS 'To the farthest of them.';
COMMENT ON COLUMN fclocate.open_sites.fixed_cost IS 'Its fixed cost, scaled, and opening_cost.';
COMMENT ON COLUMN fclocate.open_sites.transport_cost IS
    'Cost of serving its stores, inbound_cost included.';
COMMENT ON COLUMN fclocate.open_sites.opening_cost IS 'What is paid to open it; 0 if it exists.';
COMMENT ON COLUMN fclocate.open_sites.inbound_cost IS 'Cost of bringing its goods to it.';

COMMENT ON VIEW fclocate.site_choices IS
    'A candidate, and the extra cost of closing it if it is open, or opening it if it is closed, '
    'with the other sites chosen anew.';
COMMENT ON COLUMN fclocate.site_choices.extra_pct IS
    'The extra cost as a percentage of the run''s. Near zero, the site hardly matters.';

CREATE OR REPLACE VIEW fclocate.comparisons AS
SELECT
    r.run_id, b.baseline_run_id, r.dataset, r.is_current, r.scenario, r.aggregation, r.k, r.seed,
    r.fixed_cost_scale, r.total_cost, base.total_cost AS baseline_total_cost,
    CASE WHEN r.objective_value = base.objective_value THEN 0
        ELSE 100 * sense * (r.objective_value / nullif(base.objective_value, 0) - 1)
    END AS gap_pct,
    base.status AS baseline_status,
    (
        SELECT sum(d.misallocated_stores)
        FROM fclocate_data.plan_deltas AS d
        WHERE (d.plan_id, d.baseline_plan_id) = (b.plan_id, b.baseline_plan_id)
    )::integer AS misallocated_stores,
    r.model_cost, split.error_a, split.error_b, split.error_c,
    sense * r.objective_value - sense * base.objective_value AS loss, split.loss_bound,
    r.violations, r.run_id AS ogc_fid, r.keeps_rules, r.is_cost_proven,
    base.lower_bound AS baseline_lower_bound, r.objective, r.objective_value,
    base.objective_value AS baseline_objective_value,
    abs(base.objective_value - base.objective_bound) <= 2e-8 * base.objective_value
        AS is_baseline_proven
FROM fclocate_data.baselines AS b
JOIN fclocate.runs AS r USING (run_id)
JOIN fclocate_data.runs AS split USING (run_id)
JOIN fclocate.runs AS base ON base.run_id = b.baseline_run_id
CROSS JOIN LATERAL (SELECT CASE r.objective WHEN 'coverage' THEN -1 ELSE 1 END AS sense) AS s;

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
COMMENT ON COLUMN fclocate.comparisons.gap_pct IS
    '100 * loss / baseline_objective_value; for cost, the paper''s equation (6).';
COMMENT ON COLUMN fclocate.comparisons.loss IS
    'How much worse objective_value is than the baseline''s: in money, demand or sites.';
COMMENT ON COLUMN fclocate.comparisons.objective IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.comparisons.objective_value IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.comparisons.baseline_objective_value IS 'That of the baseline.';
COMMENT ON COLUMN fclocate.comparisons.is_baseline_proven IS
    'Whether the baseline meets its bound. If not, the true gap may be larger.';

CREATE OR REPLACE VIEW fclocate.misallocated_stores AS
SELECT
    b.run_id::bigint << 32 | s.store AS ogc_fid, b.run_id, b.baseline_run_id, r.dataset,
    s.store_id, s.demand, a.code AS municipality_code, dense.density_class,
    site.candidate_id, baseline_site.candidate_id AS baseline_candidate_id,
    f.distance_km, f.baseline_distance_km,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.baselines AS b
JOIN fclocate_data.run_inputs AS r USING (run_id)
CROSS JOIN LATERAL (
    SELECT
        generate_series(block << 6, (block << 6) + cardinality(now.site) - 1) AS store,
        unnest(now.site) AS site, unnest(now.distance_km) AS distance_km,
        unnest(base.site) AS baseline_site, unnest(base.distance_km) AS baseline_distance_km
    FROM fclocate_data.flow_blocks AS now
    JOIN fclocate_data.flow_blocks AS base USING (block)
    WHERE (now.plan_id, base.plan_id) = (b.plan_id, b.baseline_plan_id) AND now.site <> base.site
) AS f
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, f.store)
JOIN fclocate_data.candidates AS site ON (site.input_id, site.site) = (r.candidates_input, f.site)
JOIN fclocate_data.candidates AS baseline_site
    ON (baseline_site.input_id, baseline_site.site) = (r.candidates_input, f.baseline_site)
LEFT JOIN fclocate_data.area_blocks AS p
    ON (p.placement_id, p.block) = (r.placement_id, s.store >> 6)
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[(s.store & 63) + 1])
LEFT JOIN fclocate_data.density_classes AS dense
    ON (dense.revision_id, dense.area) = (r.revision_id, a.area)
WHERE f.site <> f.baseline_site AND b.plan_id <> b.baseline_plan_id;

COMMENT ON VIEW fclocate.misallocated_stores IS
    'A store that an aggregated run serves from another main site than the unaggregated run. A '
    'store''s main site is the one that ships it most.';
COMMENT ON COLUMN fclocate.misallocated_stores.baseline_run_id IS
    'The unaggregated run that it is compared with.';

COMMENT ON COLUMN fclocate.municipality_deltas.baseline_run_id IS
    'The unaggregated run that it is compared with.';

CREATE OR REPLACE VIEW fclocate.candidates AS
SELECT
    c.input_id::bigint << 32 | c.site AS ogc_fid, v.dataset, c.candidate_id, c.name, c.fixed_cost,
    c.capacity, c.min_throughput, c.handling, c.status, c.attributes,
    ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom, c.region,
    e.site IS NOT NULL AS existing, c.opening_cost, c.closing_cost
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.candidates AS c ON c.input_id = v.candidates_input
LEFT JOIN fclocate_data.existing_sites AS e USING (revision_id, site);

COMMENT ON COLUMN fclocate.candidates.name IS 'Name of the site, or the town that it is near.';
COMMENT ON COLUMN fclocate.candidates.region IS
    'The state that the input names, or else the nearest town''s.';
COMMENT ON COLUMN fclocate.candidates.fixed_cost IS
    'Cost of running it, unscaled; null if none was given.';
COMMENT ON COLUMN fclocate.candidates.existing IS
    'Whether it is open today: by its own column or, without one, by the stores'' current_site.';
COMMENT ON COLUMN fclocate.candidates.opening_cost IS
    'Paid if it does not exist and opens; null if none was given.';
COMMENT ON COLUMN fclocate.candidates.closing_cost IS
    'Paid if it exists and closes; null if none was given.';

CREATE VIEW fclocate_data.current_doubts AS
SELECT
    d.input_id::bigint << 32 | d.number AS doubt_id, v.dataset, d.input_id, i.kind AS input,
    d.record, d.kind, d.detail
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.inputs AS i
    ON i.input_id IN (
        v.stores_input, v.candidates_input, v.boundaries_input, v.pairs_input, v.sources_input
    )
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

CREATE OR REPLACE VIEW fclocate.datasets AS
SELECT
    v.dataset_id AS ogc_fid, v.dataset, v.revision,
    coalesce(s.row_count, 0) AS stores,
    coalesce(c.row_count, 0) AS candidates,
    (
        SELECT count(*) FROM fclocate_data.areas AS a WHERE a.placement_id = v.placement_id
    )::integer AS municipalities,
    (
        SELECT count(*) FROM fclocate_data.run_inputs AS r WHERE r.dataset_id = v.dataset_id
    )::integer AS runs,
    s.source AS stores_source, v.created_at AS loaded_at, coalesce(p.row_count, 0) AS sources
FROM fclocate_data.current_inputs AS v
LEFT JOIN fclocate_data.inputs AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.inputs AS c ON c.input_id = v.candidates_input
LEFT JOIN fclocate_data.inputs AS p ON p.input_id = v.sources_input;

COMMENT ON COLUMN fclocate.datasets.sources IS 'Number of plants and ports.';

COMMENT ON COLUMN fclocate.densities.eps_km IS
    'DBSCAN''s radius, Eps: how near stores must be to count as neighbours.';

COMMENT ON VIEW fclocate.density_curve IS
    'A point of the curve from which DBSCAN''s radius is read; at most 10,000, evenly spaced.';

CREATE OR REPLACE VIEW fclocate.density_members AS
SELECT
    v.revision_id::bigint << 32 | s.store AS ogc_fid, v.dataset, s.store_id,
    nullif(m.cluster[(s.store & 63) + 1], -1) AS cluster, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.densities AS e
JOIN fclocate_data.current_inputs AS v USING (revision_id)
JOIN fclocate_data.stores AS s ON s.input_id = v.stores_input
JOIN fclocate_data.density_blocks AS m ON (m.revision_id, m.block) = (v.revision_id, s.store >> 6);

CREATE OR REPLACE VIEW fclocate.rejected_rows AS
SELECT
    r.input_id::bigint << 32 | r.number AS ogc_fid, v.dataset, i.kind AS input, r.file,
    r.file_row, r.reason, r.cells
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.inputs AS i
    ON i.input_id IN (
        v.stores_input, v.candidates_input, v.boundaries_input, v.pairs_input, v.sources_input
    )
    OR i.input_id IN (SELECT value::integer FROM jsonb_each_text(v.levels))
JOIN fclocate_data.rejected_rows AS r USING (input_id);

CREATE VIEW fclocate.sources AS
SELECT
    s.input_id::bigint << 32 | s.source AS ogc_fid, v.dataset, s.source_id, s.name, s.unit_cost,
    s.share, s.attributes, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.sources AS s ON s.input_id = v.sources_input;

COMMENT ON VIEW fclocate.sources IS 'A plant or port of a dataset''s current revision.';
COMMENT ON COLUMN fclocate.sources.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.sources.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.sources.source_id IS 'Id of the source.';
COMMENT ON COLUMN fclocate.sources.name IS 'Name of the source.';
COMMENT ON COLUMN fclocate.sources.unit_cost IS 'Cost of a unit there; null if none was given.';
COMMENT ON COLUMN fclocate.sources.share IS
    'Its fraction of every site''s goods; null if each site takes the cheapest delivered.';
COMMENT ON COLUMN fclocate.sources.attributes IS 'The other columns of the input, as text.';
COMMENT ON COLUMN fclocate.sources.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.sources.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.sources.geom IS 'Position of the source.';

CREATE OR REPLACE VIEW fclocate.stores AS
SELECT
    s.input_id::bigint << 32 | s.store AS ogc_fid, v.dataset, s.store_id, s.name, s.demand,
    s.municipality, s.state, a.code AS municipality_code,
    CASE
        WHEN a.area IS NULL THEN 'none'
        WHEN v.boundaries_input IS NULL THEN 'column'
        WHEN p.is_nearest[(s.store & 63) + 1] THEN 'nearest'
        ELSE 'inside'
    END AS placed,
    s.attributes, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom, s.current_site
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.stores AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.area_blocks AS p
    ON (p.placement_id, p.block) = (v.placement_id, s.store >> 6)
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[(s.store & 63) + 1]);

COMMENT ON COLUMN fclocate.stores.current_site IS
    'The site that serves it today, as the input names it.';

CREATE VIEW fclocate.inbound_flows AS
SELECT
    r.run_id::bigint << 32 | (f.site::bigint * i.row_count + f.source) AS ogc_fid, r.run_id,
    r.dataset, s.source_id, c.candidate_id, f.quantity, f.distance_km, f.cost,
    ST_MakeLine(
        -- The short way round, as in fclocate.assignments.
        CASE WHEN abs(ST_X(c.geom) - ST_X(s.geom)) > 180
            THEN ST_Translate(s.geom, 360 * sign(ST_X(c.geom)), 0)
            ELSE s.geom
        END,
        c.geom
    )::geometry(LineString, 4326) AS geom
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.plan_inbound AS f USING (plan_id)
JOIN fclocate_data.inputs AS i ON i.input_id = r.sources_input
JOIN fclocate_data.sources AS s ON (s.input_id, s.source) = (r.sources_input, f.source)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, f.site);

COMMENT ON VIEW fclocate.inbound_flows IS 'A flow from a source to an open site.';
COMMENT ON COLUMN fclocate.inbound_flows.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.inbound_flows.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.inbound_flows.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.inbound_flows.source_id IS 'Id of the source.';
COMMENT ON COLUMN fclocate.inbound_flows.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.inbound_flows.quantity IS 'Units shipped. No supply limit holds them.';
COMMENT ON COLUMN fclocate.inbound_flows.distance_km IS 'Great circle times circuity.';
COMMENT ON COLUMN fclocate.inbound_flows.cost IS 'Its freight, and the source''s unit_cost.';
COMMENT ON COLUMN fclocate.inbound_flows.geom IS 'Line from the source to the site.';

CREATE OR REPLACE VIEW fclocate.site_changes AS
SELECT
    p.pair_id::bigint << 32 | (coalesce(s.to_key, s.from_key + (1 << 30)) & 2147483647) AS ogc_fid,
    p.from_run_id, p.to_run_id, r.dataset, s.candidate_id, s.name,
    CASE WHEN s.from_key IS NULL THEN 'opened' WHEN s.to_key IS NULL THEN 'closed' ELSE 'kept' END
        AS change,
    s.from_demand, s.to_demand, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon,
    s.geom::geometry(Point, 4326) AS geom
FROM fclocate_data.compared_runs AS p
JOIN fclocate_data.run_inputs AS r ON r.run_id = p.to_run_id
CROSS JOIN LATERAL (
    SELECT
        candidate_id, earlier.ogc_fid AS from_key, later.ogc_fid AS to_key,
        coalesce(later.name, earlier.name) AS name, coalesce(earlier.demand, 0) AS from_demand,
        coalesce(later.demand, 0) AS to_demand, coalesce(later.geom, earlier.geom) AS geom
    FROM (SELECT * FROM fclocate.open_sites WHERE run_id = p.from_run_id) AS earlier
    FULL JOIN (SELECT * FROM fclocate.open_sites WHERE run_id = p.to_run_id) AS later
        USING (candidate_id)
) AS s;

CREATE OR REPLACE VIEW fclocate.gaps_by_k AS
SELECT
    min(run_id) AS ogc_fid, dataset, revision, is_current, min(scenario) AS scenario,
    fixed_cost_scale, aggregation, k, count(*)::integer AS seeds, avg(gap_pct) AS mean_gap_pct,
    min(gap_pct) AS min_gap_pct, max(gap_pct) AS max_gap_pct, stddev_samp(gap_pct) AS sd_gap_pct,
    coalesce(
        bool_and(is_cost_proven AND coalesce(
            lower_bound >= model_cost * (1 - 2e-8), status = 'optimal' AND mip_gap <= 2e-8
        ))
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
    CASE WHEN a.area IS NULL THEN 'no_municipality' ELSE 'other_municipality' END,
    CASE WHEN a.area IS NULL THEN 'lies over 25 km from every municipality'
        ELSE format('names %s but lies in %s', s.municipality, concat_ws(' ', a.code, a.name))
    END,
    ST_Y(s.geom), ST_X(s.geom), s.geom
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.stores AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.area_blocks AS p
    ON (p.placement_id, p.block) = (v.placement_id, s.store >> 6)
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[(s.store & 63) + 1])
WHERE v.boundaries_input IS NOT NULL AND s.geom IS NOT NULL
    AND (a.area IS NULL OR s.store = ANY (p.naming_another));

COMMENT ON VIEW fclocate.input_warnings IS
    'A doubt about a current input, or about one of its rows. It was loaded all the same.';
COMMENT ON COLUMN fclocate.input_warnings.id IS
    'Id of the store or the site; null for a doubt about the whole file.';
COMMENT ON COLUMN fclocate.input_warnings.kind IS
    'What sort of doubt it is, such as outlier, guessed_column or no_pairs.';
COMMENT ON COLUMN fclocate.input_warnings.detail IS
    'What looks wrong and, for a whole file, the flag that settles it.';
COMMENT ON COLUMN fclocate.input_warnings.input IS
    'stores, candidates, sources, municipalities, costs or distances.';

DROP TABLE
    fclocate_data.flows, fclocate_data.store_areas, fclocate_data.cluster_members,
    fclocate_data.density_members;
ANALYZE
    fclocate_data.area_blocks (placement_id, block),
    fclocate_data.cluster_blocks (aggregation_id, block),
    fclocate_data.density_blocks (revision_id, block), fclocate_data.flow_blocks (plan_id, block);
