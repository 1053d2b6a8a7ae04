-- Views are replaced in place, which keeps their grants and the users' own views on them.
SET LOCAL enable_nestloop = off;  -- the tables of a restored backup have no statistics yet

ALTER TABLE fclocate_data.todays ADD COLUMN stopped_by text;
ALTER TABLE fclocate_data.candidates
    ADD COLUMN near_city text,
    ADD COLUMN near_city_km double precision;
ALTER TABLE fclocate_data.runs ADD COLUMN asked_at timestamptz NOT NULL DEFAULT now();
UPDATE fclocate_data.runs SET asked_at = created_at;
CREATE INDEX runs_by_scenario ON fclocate_data.runs USING hash (scenario);

-- Shipments, order lines and incomplete tables of distances.
ALTER TABLE fclocate_data.inputs
    ADD COLUMN may_lack_pairs boolean NOT NULL DEFAULT false,
    ADD COLUMN own_stores_input integer
        REFERENCES fclocate_data.inputs (input_id) ON DELETE CASCADE,
    ADD COLUMN demand_input integer REFERENCES fclocate_data.inputs (input_id) ON DELETE CASCADE;
COMMENT ON COLUMN fclocate_data.inputs.may_lack_pairs IS
    'Of distances: whether nobody has said that the missing ones are forbidden.';
ALTER TABLE fclocate_data.input_doubts ADD COLUMN role text;
COMMENT ON COLUMN fclocate_data.input_doubts.role IS
    'What it is about, if it goes when that is replaced.';
CREATE TABLE fclocate_data.current_flows (
    input_id integer NOT NULL,
    number integer NOT NULL,
    store integer NOT NULL,
    share double precision NOT NULL,
    current_site text NOT NULL,
    PRIMARY KEY (input_id, number)
);
COMMENT ON TABLE fclocate_data.current_flows IS
    'Every share of the stores that several sites serve today.';
CREATE TABLE fclocate_data.demands (
    input_id integer NOT NULL,
    number integer NOT NULL,
    demand double precision NOT NULL,
    store_id text NOT NULL,
    PRIMARY KEY (input_id, number)
);
COMMENT ON TABLE fclocate_data.demands IS
    'Summed order lines. They name ids, so they outlast a reload of the stores.';

-- Look-ups by store and by municipality.
CREATE INDEX areas_by_code ON fclocate_data.areas USING hash (code);
CREATE INDEX area_blocks_by_area ON fclocate_data.area_blocks USING gin (area);
CREATE INDEX stores_by_id ON fclocate_data.stores USING brin (
    input_id, store_id text_bloom_ops(n_distinct_per_range=180, false_positive_rate=0.001)
) WITH (pages_per_range = 2);

ALTER TABLE fclocate_data.split_flows ADD COLUMN is_main boolean NOT NULL DEFAULT false;
ALTER TABLE fclocate_data.split_flows ALTER COLUMN is_main DROP DEFAULT;
COMMENT ON TABLE fclocate_data.split_flows IS
    'Every flow of the stores that several sites serve. The main one is in its block too.';
INSERT INTO fclocate_data.split_flows (
    plan_id, store, site, flow, quantity, transport_cost, distance_km, is_main
)
SELECT
    plan_id, store, site[place], flow[place], quantity[place], transport_cost[place],
    distance_km[place], true
FROM (
    SELECT DISTINCT plan_id, store, store >> 6 AS block, (store & 63) + 1 AS place
    FROM fclocate_data.split_flows
) AS split
JOIN fclocate_data.flow_blocks USING (plan_id, block);

ALTER TABLE fclocate_data.plan_sites
    ADD COLUMN unscaled_fixed_cost double precision NOT NULL DEFAULT 0,
    ADD COLUMN change_cost double precision NOT NULL DEFAULT 0;
ALTER TABLE fclocate_data.plan_sites
    ALTER COLUMN unscaled_fixed_cost DROP DEFAULT, ALTER COLUMN change_cost DROP DEFAULT;
UPDATE fclocate_data.plan_sites AS p
SET unscaled_fixed_cost = costs.fixed_cost, change_cost = costs.change_cost
FROM (
    SELECT
        plan_id, site,
        coalesce(c.fixed_cost, (settings ->> 'fixed_cost')::float8, 0) * is_priced::integer
            AS fixed_cost,
        coalesce(opening.cost, 0) + coalesce(closings.cost, 0) * coalesce(
            demand / nullif(sum(demand) OVER plan, 0), stores::float8 / sum(stores) OVER plan
        ) AS change_cost
    FROM fclocate_data.plan_sites
    JOIN (
        SELECT DISTINCT ON (plan_id) *
        FROM (
            SELECT plan_id, revision_id, settings, is_priced FROM fclocate_data.runs
            UNION ALL
            SELECT
                unnest(ARRAY[plan_id, reassigned_plan_id]), revision_id, settings,
                unscaled_fixed_cost <> 0
            FROM fclocate_data.todays
        ) AS uses
        ORDER BY plan_id, is_priced DESC
    ) AS scenario USING (plan_id)
    JOIN fclocate_data.revisions AS v USING (revision_id)
    JOIN (SELECT input_id AS candidates_input, site, fixed_cost FROM fclocate_data.candidates) AS c
        USING (candidates_input, site)
    LEFT JOIN fclocate_data.plan_changes AS opening USING (plan_id, site)
    LEFT JOIN (
        SELECT plan_id, sum(cost) AS cost FROM fclocate_data.plan_changes
        WHERE NOT opens GROUP BY plan_id
    ) AS closings USING (plan_id)
    WINDOW plan AS (PARTITION BY plan_id)
) AS costs
WHERE (p.plan_id, p.site) = (costs.plan_id, costs.site);

-- A tie was called proven when it was only within a loose gap.
UPDATE fclocate_data.runs SET is_tie_proven = false WHERE is_tie_proven AND mip_gap > 1e-6;

-- Depots' numbers were matched to proposed sites, which made up a network that never existed.
CREATE TEMPORARY TABLE mismatched ON COMMIT DROP AS
SELECT v.revision_id, v.stores_input, min(c.current_site) AS example
FROM fclocate_data.revisions AS v
JOIN fclocate_data.inputs AS i ON i.input_id = v.candidates_input
JOIN fclocate_data.current_sites AS c USING (revision_id)
WHERE i.proposal IS NOT NULL AND c.site IS NOT NULL AND c.current_site ~ '^\d+$'
GROUP BY v.revision_id;

UPDATE fclocate_data.runs SET today_id = NULL
WHERE revision_id IN (SELECT revision_id FROM mismatched);

DELETE FROM fclocate_data.existing_sites AS e
USING fclocate_data.current_sites AS c, mismatched AS m
WHERE (e.revision_id, e.site) = (c.revision_id, c.site) AND c.revision_id = m.revision_id
    AND c.current_site ~ '^\d+$';

UPDATE fclocate_data.current_sites SET site = NULL
WHERE revision_id IN (SELECT revision_id FROM mismatched) AND current_site ~ '^\d+$';

INSERT INTO fclocate_data.revision_doubts (revision_id, number, input_id, kind, detail)
SELECT
    m.revision_id, coalesce(max(d.number) + 1, 0), m.stores_input, 'unknown_current_site',
    'Today''s network cannot be costed, as current_site names a site that is no candidate''s id or '
    'name, such as ' || m.example || '. Load candidates that include them.'
FROM mismatched AS m
LEFT JOIN fclocate_data.revision_doubts AS d USING (revision_id)
GROUP BY m.revision_id, m.stores_input, m.example
HAVING bool_or(d.kind = 'unknown_current_site') IS NOT true;

DELETE FROM fclocate_data.todays WHERE revision_id IN (SELECT revision_id FROM mismatched);

-- Supply chains.
ALTER TABLE fclocate_data.stores ADD COLUMN max_km double precision;
ALTER TABLE fclocate_data.sources
    ADD COLUMN product text, ADD COLUMN supply double precision,
    ADD COLUMN fixed_cost double precision;
ALTER TABLE fclocate_data.revisions
    ADD COLUMN sizes_input integer REFERENCES fclocate_data.inputs ON DELETE CASCADE,
    ADD COLUMN lanes_input integer REFERENCES fclocate_data.inputs ON DELETE CASCADE;
ALTER TABLE fclocate_data.plan_sites
    ADD COLUMN size integer, ADD COLUMN throughput double precision;
ALTER TABLE fclocate_data.plan_inbound ALTER COLUMN distance_km DROP NOT NULL;
ALTER TABLE fclocate_data.todays ADD COLUMN reassigned_fixed_cost double precision;

COMMENT ON COLUMN fclocate_data.stores.max_km IS 'Infinity or null for no limit.';

CREATE TABLE fclocate_data.product_shares (
    input_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    share DOUBLE PRECISION NOT NULL,
    store_id TEXT NOT NULL,
    product TEXT NOT NULL,
    PRIMARY KEY (input_id, number)
);

COMMENT ON TABLE fclocate_data.product_shares IS 'Each product''s part of a store''s loaded demand.';

CREATE TABLE fclocate_data.plan_legs (
    plan_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    product TEXT,
    from_kind TEXT NOT NULL,
    to_kind TEXT NOT NULL,
    from_place INTEGER NOT NULL,
    to_place INTEGER NOT NULL,
    quantity DOUBLE PRECISION NOT NULL,
    cost DOUBLE PRECISION NOT NULL,
    distance_km DOUBLE PRECISION,
    PRIMARY KEY (plan_id, number)
);

COMMENT ON TABLE fclocate_data.plan_legs IS 'Every leg of a supply chain. Those of other plans follow from their flows.';

COMMENT ON TABLE fclocate_data.sources IS 'A source with a row for each product goes by the number of its first.';

CREATE TABLE fclocate_data.sizes (
    input_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    size TEXT NOT NULL,
    candidate_id TEXT,
    fixed_cost DOUBLE PRECISION NOT NULL,
    capacity DOUBLE PRECISION,
    min_throughput DOUBLE PRECISION,
    handling DOUBLE PRECISION,
    PRIMARY KEY (input_id, number),
    FOREIGN KEY(input_id) REFERENCES fclocate_data.inputs (input_id) ON DELETE CASCADE
);

CREATE TABLE fclocate_data.lanes (
    input_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    from_kind TEXT NOT NULL,
    from_id TEXT NOT NULL,
    to_kind TEXT NOT NULL,
    to_id TEXT NOT NULL,
    product TEXT,
    cost DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (input_id, number),
    FOREIGN KEY(input_id) REFERENCES fclocate_data.inputs (input_id) ON DELETE CASCADE
);

COMMENT ON TABLE fclocate_data.plan_sites IS 'The last two costs are those that its stores bear, with their share of what lies upstream and of all closings. A site below 0 is a source that ships direct.';

CREATE TABLE fclocate_data.plan_sources (
    plan_id INTEGER NOT NULL,
    source INTEGER NOT NULL,
    quantity DOUBLE PRECISION NOT NULL,
    unscaled_fixed_cost DOUBLE PRECISION NOT NULL,
    unit_saving DOUBLE PRECISION,
    PRIMARY KEY (plan_id, source),
    FOREIGN KEY(plan_id) REFERENCES fclocate_data.plans (plan_id) ON DELETE CASCADE
);

COMMENT ON TABLE fclocate_data.plan_sources IS 'What each row of the sources does in a supply chain.';

COMMENT ON COLUMN fclocate_data.todays.reassigned_fixed_cost IS 'Unscaled; null if it is the same.';

-- Roads and travel times.
ALTER TABLE fclocate_data.inputs ADD COLUMN routed text;
ALTER TABLE fclocate_data.pairs ADD COLUMN minutes double precision;
ALTER TABLE fclocate_data.split_flows ADD COLUMN minutes double precision;
ALTER TABLE fclocate_data.flow_blocks ADD COLUMN minutes double precision[];
ALTER TABLE fclocate_data.plan_sites
    ADD COLUMN demand_minutes double precision, ADD COLUMN longest_minutes double precision;

COMMENT ON COLUMN fclocate_data.inputs.routed IS 'Of distances from OSRM: a digest of the map and the points.';

CREATE TABLE fclocate_data.road_ends (
    input_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    lat DOUBLE PRECISION NOT NULL,
    lon DOUBLE PRECISION NOT NULL,
    origin INTEGER NOT NULL,
    destination INTEGER NOT NULL,
    PRIMARY KEY (input_id, number)
);

COMMENT ON TABLE fclocate_data.road_ends IS 'The stores, sites and sources that were routed, with their row and column, or -1.';

CREATE TABLE fclocate_data.road_cells (
    input_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    cells BYTEA NOT NULL,
    PRIMARY KEY (input_id, number)
);

COMMENT ON TABLE fclocate_data.road_cells IS 'The matrix of the routes, row after row, in pieces: see network/roads.py.';

-- What is known of every store is kept in blocks: a row has arrays for 64 stores. That is ten times
-- quicker to write than a row for each, and a block is small enough to stay uncompressed in its
-- page. A store's value is array[place_of(store)] in the block block_of(store). The planner inlines
-- these functions, so they cost nothing.
CREATE FUNCTION fclocate_data.block_of(store integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN store >> 6;

CREATE FUNCTION fclocate_data.place_of(store integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (store & 63) + 1;

CREATE FUNCTION fclocate_data.store_at(block integer, place integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (block << 6) + place - 1;

CREATE FUNCTION fclocate_data.block_size() RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 64;

-- The binary form of an array, without its header of 20 bytes.
CREATE FUNCTION fclocate_data.packed(numbers integer[]) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE RETURN substr(array_send(numbers), 21);

-- Readers of the views call these, also on a server that grants nothing by default.
GRANT EXECUTE ON FUNCTION
    fclocate_data.block_of, fclocate_data.place_of, fclocate_data.store_at, fclocate_data.block_size
TO PUBLIC;

CREATE VIEW fclocate_data.revision_inputs AS
SELECT v.revision_id, used.input_id
FROM fclocate_data.revisions AS v
LEFT JOIN fclocate_data.inputs AS s ON s.input_id = v.stores_input
CROSS JOIN LATERAL (
    SELECT unnest(ARRAY[
        v.stores_input, v.candidates_input, v.boundaries_input, v.pairs_input, v.sources_input,
        v.sizes_input, v.lanes_input, s.demand_input
    ])
    UNION
    SELECT value::integer FROM jsonb_each_text(v.levels)
) AS used (input_id)
WHERE used.input_id IS NOT NULL;

COMMENT ON VIEW fclocate_data.revision_inputs IS 'Each input of each revision, once.';

CREATE OR REPLACE VIEW fclocate_data.run_inputs AS
SELECT
    r.run_id, d.name AS dataset, r.scenario, coalesce(a.method, 'none') AS aggregation,
    r.fixed_cost_scale, r.plan_id, r.aggregation_id, v.revision_id, v.dataset_id, v.revision,
    v.is_current, v.stores_input, v.candidates_input, v.boundaries_input, v.pairs_input,
    v.placement_id, v.levels, v.created_at, v.sources_input,
    r.fixed_cost_scale * r.is_priced::integer AS fixed_cost_factor,
    coalesce((r.settings ->> 'fixed_cost')::double precision, 0) AS default_fixed_cost,
    r.today_id, v.sizes_input, r.settings
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id);

CREATE OR REPLACE VIEW fclocate.runs AS
SELECT
    r.run_id, d.name AS dataset, v.revision, v.is_current, r.kind, r.scenario,
    (r.settings ->> 'rate')::double precision
        / CASE WHEN r.settings ? 'miles' THEN 1.609344::float8 ELSE 1 END AS rate,
    r.settings,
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
        WHEN 'sites' THEN CASE WHEN r.plan_id IS NOT NULL THEN sums.open_sites END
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
    today.cost - today.reassigned_cost AS reassignment_saving,
    CASE WHEN NOT r.is_today THEN today.reassigned_cost - (r.fixed_cost + r.transport_cost) END
        AS site_saving,
    r.asked_at,
    NOT EXISTS (
        SELECT FROM fclocate_data.runs AS later
        JOIN fclocate_data.revisions AS its USING (revision_id)
        LEFT JOIN fclocate_data.aggregations AS grouped USING (aggregation_id)
        WHERE (its.dataset_id, later.scenario, later.kind, later.fixed_cost_scale)
                = (v.dataset_id, r.scenario, r.kind, r.fixed_cost_scale)
            AND grouped.method IS NOT DISTINCT FROM a.method
            -- Alternatives are stored at one moment, the best first.
            AND (later.asked_at, r.run_id) > (r.asked_at, later.run_id)
    ) AS is_latest,
    EXISTS (SELECT FROM fclocate_data.plan_legs WHERE plan_id = r.plan_id) AS has_chain,
    sums.demand_minutes / nullif(sums.demand, 0) AS mean_minutes, sums.longest_minutes
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id)
LEFT JOIN fclocate_data.plans AS plan ON plan.plan_id = r.plan_id
LEFT JOIN fclocate_data.todays AS t USING (today_id)
CROSS JOIN LATERAL (
    SELECT
        r.fixed_cost_scale * t.unscaled_fixed_cost + t.transport_cost AS cost,
        -- A run on today's own sites is their reassignment.
        CASE WHEN r.is_today OR t.today_id IS NULL OR EXISTS (
            SELECT FROM fclocate_data.plan_changes WHERE plan_id = r.plan_id
        )
            THEN r.fixed_cost_scale * coalesce(t.reassigned_fixed_cost, t.unscaled_fixed_cost)
                + t.reassigned_transport_cost
            ELSE r.fixed_cost + r.transport_cost
        END AS reassigned_cost
) AS today
CROSS JOIN LATERAL (
    SELECT
        (count(*) FILTER (WHERE site >= 0))::integer AS open_sites,
        sum(demand ORDER BY site) AS demand,
        sum(demand_km ORDER BY site) AS demand_km, max(longest_km) AS longest_distance_km,
        sum(covered_demand ORDER BY site) AS covered_demand,
        sum(demand_minutes ORDER BY site) AS demand_minutes, max(longest_minutes) AS longest_minutes
    FROM fclocate_data.plan_sites
    WHERE plan_id = r.plan_id
) AS sums;

COMMENT ON COLUMN fclocate.runs.rate IS
    'Cost of one unit over one km, also under --miles; null with other freight.';
COMMENT ON COLUMN fclocate.runs.settings IS
    'Every setting of the scenario that is not at its default, as given; but bands are in km.';
COMMENT ON COLUMN fclocate.runs.mean_distance_km IS
    'Of the last leg to a store, weighted by demand; null with loaded costs.';
COMMENT ON COLUMN fclocate.runs.fixed_cost IS
    'Scaled fixed cost of the open sites, their sizes and the sources in use; and change_cost.';
COMMENT ON COLUMN fclocate.runs.transport_cost IS
    'True cost of serving the stores, over every leg: the sum of the costs in fclocate.flows.';
COMMENT ON COLUMN fclocate.runs.inbound_cost IS
    'The part of transport_cost that brings goods from sources to sites, with their unit_cost.';
COMMENT ON COLUMN fclocate.runs.reassignment_saving IS
    'What today''s sites would save by serving the stores as well as the rules allow, by the '
    'run''s own objective. If the run changes no site, it is the whole saving.';
COMMENT ON COLUMN fclocate.runs.is_cost_proven IS
    'Whether it is proven that its sites cannot serve the stores for less. Only single sourcing '
    'or a supply chain can leave that open. Today''s own flows are given, and count as proven.';
COMMENT ON COLUMN fclocate.runs.asked_at IS 'The last time that a command made or reused it.';
COMMENT ON COLUMN fclocate.runs.is_latest IS
    'Whether it is the last asked for, among the runs of its dataset, scenario name, kind, '
    'aggregation and scale. Of one list of alternatives, that is the best.';
COMMENT ON COLUMN fclocate.runs.has_chain IS
    'Whether its plan is that of a supply chain: with sizes, lanes, direct shipment, or sources '
    'that have a supply, a fixed cost or products.';
COMMENT ON COLUMN fclocate.runs.mean_minutes IS
    'Travel time of the last leg, weighted by demand; null without loaded times or --speed.';
COMMENT ON COLUMN fclocate.runs.longest_minutes IS 'The longest last leg to any store.';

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
            SELECT CASE b.settings ->> 'objective' WHEN 'sites' THEN count(*) FILTER (WHERE site >= 0)
                ELSE -sum(covered_demand) END
            FROM fclocate_data.plan_sites WHERE plan_id = b.plan_id
        ) END,
        CASE WHEN b.status <> 'optimal' THEN b.fixed_cost + b.transport_cost END,
        b.run_id
    LIMIT 1
) AS b
WHERE r.aggregation_id IS NOT NULL AND r.plan_id IS NOT NULL;

CREATE OR REPLACE VIEW fclocate_data.current_inputs AS
SELECT d.name AS dataset, r.*
FROM fclocate_data.revisions AS r
JOIN fclocate_data.datasets AS d USING (dataset_id)
WHERE r.is_current;

CREATE OR REPLACE VIEW fclocate_data.all_flows AS
SELECT
    plan_id, store, site, coalesce(flow, store) AS flow, quantity, transport_cost, distance_km,
    true AS is_main
FROM (
    SELECT
        plan_id, generate_series(
            fclocate_data.store_at(block, 1), fclocate_data.store_at(block, cardinality(site))
        ) AS store,
        unnest(site) AS site, unnest(flow) AS flow, unnest(quantity) AS quantity,
        unnest(transport_cost) AS transport_cost, unnest(distance_km) AS distance_km
    FROM fclocate_data.flow_blocks
) AS main
UNION ALL
SELECT plan_id, store, site, flow, quantity, transport_cost, distance_km, false
FROM fclocate_data.split_flows
WHERE NOT is_main;

CREATE VIEW fclocate_data.revision_stores AS
SELECT
    v.revision_id, d.name AS dataset, v.is_current, v.candidates_input, v.boundaries_input,
    s.input_id, s.store, fclocate_data.block_of(s.store) AS block,
    fclocate_data.place_of(s.store) AS place, s.store_id, s.name, s.demand, s.municipality, s.state,
    s.geom, s.attributes, s.current_site, a.code AS municipality_code,
    p.is_nearest[fclocate_data.place_of(s.store)] AS is_nearest, s.max_km
FROM fclocate_data.revisions AS v
JOIN fclocate_data.datasets AS d USING (dataset_id)
-- This hides the revisions' statistics, by which the planner would expect a handful of stores
-- wherever most datasets are small, and then read a large one again for each row of a join.
CROSS JOIN LATERAL unnest(ARRAY[v.stores_input]) AS own (stores_input)
JOIN fclocate_data.stores AS s ON s.input_id = own.stores_input
-- Each join's last condition repeats the one before in a form that an index serves the other way:
-- from a municipality to its blocks, and from those to their stores.
LEFT JOIN fclocate_data.area_blocks AS p
    ON (p.placement_id, p.block) = (v.placement_id, fclocate_data.block_of(s.store))
    AND s.store >= fclocate_data.store_at(p.block, 1)
    AND s.store < fclocate_data.store_at(p.block + 1, 1)
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[fclocate_data.place_of(s.store)])
    AND p.area @> ARRAY[a.area];

COMMENT ON VIEW fclocate_data.revision_stores IS
    'Each store of each revision, quick to find by id or by municipality. Views add their blocks '
    'with LEFT JOIN, so that the planner must find the stores first, whatever it expects of them.';

CREATE VIEW fclocate_data.all_doubts AS
SELECT
    d.input_id::bigint << 32 | d.number AS doubt_id, v.revision_id, d.input_id, i.kind AS input,
    d.record, d.kind, d.detail
FROM fclocate_data.revisions AS v
JOIN fclocate_data.revision_inputs USING (revision_id)
JOIN fclocate_data.inputs AS i USING (input_id)
JOIN fclocate_data.input_doubts AS d USING (input_id)
-- With polygons, the names play no part.
WHERE d.kind NOT IN ('wide_municipality', 'split_place') OR v.boundaries_input IS NULL
UNION ALL
SELECT
    -- Bits 30 and 31 keep these keys apart from the others of input_warnings.
    d.revision_id::bigint << 32 | (3::bigint << 30) | d.number, v.revision_id, d.input_id, i.kind,
    d.record, d.kind, d.detail
FROM fclocate_data.revisions AS v
JOIN fclocate_data.revision_doubts AS d USING (revision_id)
JOIN fclocate_data.inputs AS i USING (input_id);

COMMENT ON VIEW fclocate_data.all_doubts IS 'The stored doubts of each revision.';

CREATE TABLE fclocate_data.plan_bands (
    plan_id INTEGER NOT NULL,
    band INTEGER NOT NULL,
    stores INTEGER NOT NULL,
    from_km DOUBLE PRECISION NOT NULL,
    demand DOUBLE PRECISION NOT NULL,
    transport_cost DOUBLE PRECISION NOT NULL,
    to_km DOUBLE PRECISION,
    PRIMARY KEY (plan_id, band),
    FOREIGN KEY(plan_id) REFERENCES fclocate_data.plans (plan_id) ON DELETE CASCADE
);

COMMENT ON TABLE fclocate_data.plan_bands IS 'The flows by distance, summed when a plan is stored.';

INSERT INTO fclocate_data.plan_bands (plan_id, band, stores, from_km, demand, transport_cost, to_km)
SELECT plan_id, band, stores, coalesce(edges.km[band], 0), demand, transport_cost, edges.km[band + 1]
FROM (SELECT '{1, 2, 5, 10, 25, 50, 100, 200, 400, 800, 1600}'::float8[] AS km) AS edges
CROSS JOIN LATERAL (
    SELECT
        plan_id, width_bucket(distance_km, edges.km) AS band, sum(is_main::integer) AS stores,
        sum(quantity) AS demand, sum(transport_cost) AS transport_cost
    FROM fclocate_data.all_flows
    WHERE distance_km IS NOT NULL
    GROUP BY 1, 2
) AS sums;

CREATE OR REPLACE VIEW fclocate.distance_bands AS
SELECT
    r.run_id::bigint << 32 | b.band AS ogc_fid, r.run_id, r.dataset, b.from_km, b.to_km, b.stores,
    b.demand, 100 * b.demand / nullif(b.total, 0) AS demand_pct,
    100 * b.running / nullif(b.total, 0) AS cumulative_pct, b.transport_cost
FROM fclocate_data.run_inputs AS r
CROSS JOIN LATERAL (
    SELECT
        band, from_km, to_km, stores, demand, transport_cost, sum(demand) OVER () AS total,
        sum(demand) OVER (ORDER BY band) AS running
    FROM fclocate_data.plan_bands
    WHERE plan_id = r.plan_id
) AS b;

CREATE VIEW fclocate.municipality_costs AS
SELECT
    r.run_id::bigint << 32 | (sums.area + 1) AS ogc_fid, r.run_id, r.dataset,
    a.code AS municipality_code, a.name, a.state, sums.stores, sums.transport_cost, shape.geom
FROM fclocate_data.run_inputs AS r
CROSS JOIN LATERAL (
    SELECT
        coalesce(area, -1) AS area, sum(stores)::integer AS stores, sum(cost) AS transport_cost
    FROM (
        SELECT unnest(p.area) AS area, 1 AS stores, unnest(f.transport_cost) AS cost
        FROM fclocate_data.flow_blocks AS f
        LEFT JOIN fclocate_data.area_blocks AS p
            ON (p.placement_id, p.block) = (r.placement_id, f.block)
        WHERE f.plan_id = r.plan_id
        UNION ALL
        SELECT p.area[fclocate_data.place_of(f.store)], 0, f.transport_cost
        FROM fclocate_data.split_flows AS f
        LEFT JOIN fclocate_data.area_blocks AS p
            ON (p.placement_id, p.block) = (r.placement_id, fclocate_data.block_of(f.store))
        WHERE f.plan_id = r.plan_id AND NOT f.is_main
    ) AS flows
    GROUP BY 1
) AS sums
LEFT JOIN fclocate_data.areas AS a ON (a.placement_id, a.area) = (r.placement_id, sums.area)
LEFT JOIN fclocate_data.boundaries AS shape
    ON (shape.input_id, shape.area) = (r.boundaries_input, sums.area);

COMMENT ON VIEW fclocate.municipality_costs IS
    'What a run spends on transport to the stores of one municipality. One row, without a code, '
    'has the stores that are in none.';
COMMENT ON COLUMN fclocate.municipality_costs.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.municipality_costs.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.municipality_costs.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.municipality_costs.municipality_code IS 'Code of the municipality.';
COMMENT ON COLUMN fclocate.municipality_costs.name IS 'Name of the municipality.';
COMMENT ON COLUMN fclocate.municipality_costs.state IS 'Its state.';
COMMENT ON COLUMN fclocate.municipality_costs.stores IS 'Number of its stores.';
COMMENT ON COLUMN fclocate.municipality_costs.transport_cost IS
    'Cost of their flows, with handling and inbound freight.';
COMMENT ON COLUMN fclocate.municipality_costs.geom IS 'Its boundary; null if none was loaded.';

CREATE OR REPLACE VIEW fclocate.municipality_savings AS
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
CROSS JOIN LATERAL (
    -- A run on today's own sites is their reassignment.
    SELECT CASE WHEN own.is_today OR EXISTS (
        SELECT FROM fclocate_data.plan_changes WHERE plan_id = r.plan_id
    ) THEN t.reassigned_plan_id ELSE r.plan_id END AS plan_id
) AS best
JOIN fclocate_data.plan_deltas AS reassigned
    ON (reassigned.plan_id, reassigned.baseline_plan_id, reassigned.area)
        = (best.plan_id, t.plan_id, d.area)
LEFT JOIN fclocate_data.areas AS a ON (a.placement_id, a.area) = (r.placement_id, d.area)
LEFT JOIN fclocate_data.boundaries AS shape
    ON (shape.input_id, shape.area) = (r.boundaries_input, d.area);

CREATE OR REPLACE VIEW fclocate.open_sites AS
SELECT
    r.run_id::bigint << 32 | p.site AS ogc_fid, r.run_id, r.dataset, c.candidate_id, c.name,
    p.stores, p.demand,
    (coalesce(c.fixed_cost, r.default_fixed_cost) + coalesce(z.fixed_cost, 0)) * r.fixed_cost_factor
        + coalesce(o.cost, 0) AS fixed_cost,
    p.transport_cost, ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom, c.region,
    p.demand_km / nullif(p.demand, 0) AS mean_distance_km, p.longest_km AS longest_distance_km,
    coalesce(o.cost, 0) AS opening_cost,
    (
        SELECT coalesce(sum(i.cost ORDER BY i.source), 0) FROM fclocate_data.plan_inbound AS i
        WHERE (i.plan_id, i.site) = (p.plan_id, p.site)
    ) AS inbound_cost,
    c.near_city, CASE WHEN c.near_city IS NOT NULL THEN c.near_city_km END AS near_city_km,
    z.size, use.throughput, use.capacity,
    100 * use.throughput / nullif(use.capacity, 0) AS capacity_pct,
    100 * p.demand / (
        SELECT nullif(sum(demand ORDER BY site), 0) FROM fclocate_data.plan_sites
        WHERE plan_id = r.plan_id
    ) AS demand_pct
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.plan_sites AS p USING (plan_id)
LEFT JOIN fclocate_data.plan_changes AS o USING (plan_id, site)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, p.site)
LEFT JOIN fclocate_data.sizes AS z ON (z.input_id, z.number) = (r.sizes_input, p.size)
CROSS JOIN LATERAL (
    SELECT
        coalesce(p.throughput, p.demand) AS throughput,
        CASE WHEN NOT r.settings ? 'ignore_capacity'
            THEN least(coalesce((r.settings ->> 'capacity')::float8, c.capacity), z.capacity)
        END AS capacity
) AS use;

COMMENT ON COLUMN fclocate.open_sites.demand IS 'Units that it ships to stores.';
COMMENT ON COLUMN fclocate.open_sites.fixed_cost IS
    'Its own fixed cost and its size''s, scaled; and opening_cost.';
COMMENT ON COLUMN fclocate.open_sites.transport_cost IS
    'Cost of serving its stores, with all the legs that bring their goods.';
COMMENT ON COLUMN fclocate.open_sites.inbound_cost IS 'Cost of bringing goods to it from sources.';
COMMENT ON COLUMN fclocate.open_sites.near_city IS
    'For a site that is named after a small town, the best known city nearby.';
COMMENT ON COLUMN fclocate.open_sites.near_city_km IS 'Distance to that city.';
COMMENT ON COLUMN fclocate.open_sites.size IS 'The size that it takes; null if it has none.';
COMMENT ON COLUMN fclocate.open_sites.throughput IS 'Units that it ships to stores and to sites.';
COMMENT ON COLUMN fclocate.open_sites.capacity IS
    'The tighter of its own and its size''s; null for no limit.';
COMMENT ON COLUMN fclocate.open_sites.capacity_pct IS 'throughput as a percentage of capacity.';
COMMENT ON COLUMN fclocate.open_sites.demand_pct IS
    'demand as a percentage of all, with any that is sent direct.';

CREATE VIEW fclocate.source_use AS
SELECT
    r.run_id::bigint << 32 | s.source AS ogc_fid, r.run_id, r.dataset, s.source_id, s.name,
    s.product, use.quantity, s.supply, 100 * use.quantity / nullif(s.supply, 0) AS supply_pct,
    CASE WHEN s.supply IS NULL THEN 0 ELSE own.unit_saving END AS unit_saving,
    coalesce(own.unscaled_fixed_cost * r.fixed_cost_scale, 0) AS fixed_cost,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.sources AS s ON s.input_id = r.sources_input
LEFT JOIN fclocate_data.plan_sources AS own USING (plan_id, source)
CROSS JOIN LATERAL (
    SELECT
        coalesce(own.quantity, sum(quantity ORDER BY site) FILTER (WHERE source = s.source), 0)
            AS quantity,
        own.quantity IS NOT NULL OR count(*) > 0 AS has_sources
    FROM fclocate_data.plan_inbound
    WHERE plan_id = r.plan_id
) AS use
WHERE use.has_sources;

COMMENT ON VIEW fclocate.source_use IS 'What a source, or one of its products, ships in a run.';
COMMENT ON COLUMN fclocate.source_use.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.source_use.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.source_use.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.source_use.source_id IS 'Id of the source.';
COMMENT ON COLUMN fclocate.source_use.name IS 'Name of the source.';
COMMENT ON COLUMN fclocate.source_use.product IS 'Null if the source''s row is for any product.';
COMMENT ON COLUMN fclocate.source_use.quantity IS 'Units shipped, to sites and straight to stores.';
COMMENT ON COLUMN fclocate.source_use.supply IS 'The most that it may ship; null for no limit.';
COMMENT ON COLUMN fclocate.source_use.supply_pct IS 'quantity as a percentage of supply.';
COMMENT ON COLUMN fclocate.source_use.unit_saving IS
    'What one more unit of supply would save with the same sites, sizes and sources, and under '
    '--single-source the same assignments. Null if the plan breaks a limit.';
COMMENT ON COLUMN fclocate.source_use.fixed_cost IS
    'Its scaled fixed cost if it ships at all, in the first of its rows.';
COMMENT ON COLUMN fclocate.source_use.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.source_use.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.source_use.geom IS 'Position of the source.';

CREATE OR REPLACE VIEW fclocate.frontier AS
SELECT
    run_id AS ogc_fid, dataset, run_id, site_count, total_cost, mean_distance_km, status,
    longest_distance_km, covered_pct,
    (lag(total_cost) OVER counts - total_cost) / added_sites AS cost_saved,
    (lag(mean_distance_km) OVER counts - mean_distance_km) / added_sites AS km_saved,
    (covered_pct - lag(covered_pct) OVER counts) / added_sites AS covered_pct_gained,
    scenario, fixed_cost_scale, objective, is_priced, is_current, saving, mean_minutes,
    longest_minutes
FROM (
    SELECT
        r.*, site_count,
        site_count - lag(site_count) OVER (PARTITION BY dataset ORDER BY site_count) AS added_sites
    FROM fclocate_data.frontier_runs
    JOIN fclocate.runs AS r USING (run_id)
    CROSS JOIN LATERAL (SELECT (r.settings -> 'site_count')::integer AS site_count) AS asked
) AS points
WINDOW counts AS (PARTITION BY dataset ORDER BY site_count);

COMMENT ON COLUMN fclocate.frontier.mean_minutes IS 'As in fclocate.runs.';
COMMENT ON COLUMN fclocate.frontier.longest_minutes IS 'As in fclocate.runs.';

CREATE OR REPLACE VIEW fclocate.savings AS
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
    ) AS stores_name_sites,
    (SELECT count(*) FROM fclocate_data.plan_changes WHERE plan_id = own.plan_id)::integer
        AS changed_sites,
    t.stopped_by AS reassignment_stopped_by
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

COMMENT ON COLUMN fclocate.savings.changed_sites IS 'Number of sites that the run opens or closes.';
COMMENT ON COLUMN fclocate.savings.reassignment_stopped_by IS
    'What kept the reassignment from being proven: time (--time-limit) or gap (--mip-gap).';

CREATE OR REPLACE VIEW fclocate.misallocated_stores AS
SELECT
    b.run_id::bigint << 32 | s.store AS ogc_fid, b.run_id, b.baseline_run_id, r.dataset,
    s.store_id, s.demand, a.code AS municipality_code, dense.density_class,
    coalesce(site.candidate_id, '(direct)') AS candidate_id,
    coalesce(baseline_site.candidate_id, '(direct)') AS baseline_candidate_id,
    f.distance_km, f.baseline_distance_km,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.baselines AS b
JOIN fclocate_data.run_inputs AS r USING (run_id)
CROSS JOIN LATERAL (
    SELECT
        generate_series(
            fclocate_data.store_at(block, 1), fclocate_data.store_at(block, cardinality(now.site))
        ) AS store,
        unnest(now.site) AS site, unnest(now.distance_km) AS distance_km,
        unnest(base.site) AS baseline_site, unnest(base.distance_km) AS baseline_distance_km
    FROM fclocate_data.flow_blocks AS now
    JOIN fclocate_data.flow_blocks AS base USING (block)
    WHERE (now.plan_id, base.plan_id) = (b.plan_id, b.baseline_plan_id) AND now.site <> base.site
) AS f
JOIN fclocate_data.stores AS s ON (s.input_id, s.store) = (r.stores_input, f.store)
LEFT JOIN fclocate_data.candidates AS site
    ON (site.input_id, site.site) = (r.candidates_input, f.site)
LEFT JOIN fclocate_data.candidates AS baseline_site
    ON (baseline_site.input_id, baseline_site.site) = (r.candidates_input, f.baseline_site)
LEFT JOIN fclocate_data.area_blocks AS p
    ON (p.placement_id, p.block) = (r.placement_id, fclocate_data.block_of(s.store))
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[fclocate_data.place_of(s.store)])
LEFT JOIN fclocate_data.density_classes AS dense
    ON (dense.revision_id, dense.area) = (r.revision_id, a.area)
WHERE f.site <> f.baseline_site AND b.plan_id <> b.baseline_plan_id;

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
    s.source AS stores_source, v.created_at AS loaded_at,
    (
        SELECT count(DISTINCT source_id) FROM fclocate_data.sources WHERE input_id = v.sources_input
    )::integer AS sources
FROM fclocate_data.current_inputs AS v
LEFT JOIN fclocate_data.inputs AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.inputs AS c ON c.input_id = v.candidates_input;

CREATE OR REPLACE VIEW fclocate.rejected_rows AS
SELECT
    r.input_id::bigint << 32 | r.number AS ogc_fid, v.dataset, i.kind AS input, r.file,
    r.file_row, r.reason, r.cells
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.revision_inputs USING (revision_id)
JOIN fclocate_data.inputs AS i USING (input_id)
JOIN fclocate_data.rejected_rows AS r USING (input_id);

CREATE OR REPLACE VIEW fclocate.sources AS
SELECT
    s.input_id::bigint << 32 | s.source AS ogc_fid, v.dataset, s.source_id, s.name, s.unit_cost,
    s.share, s.attributes, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom, s.product,
    s.supply, s.fixed_cost
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.sources AS s ON s.input_id = v.sources_input;

COMMENT ON VIEW fclocate.sources IS
    'A plant or port of a dataset''s current revision, or one of its products.';
COMMENT ON COLUMN fclocate.sources.product IS 'What this row is about; null for any product.';
COMMENT ON COLUMN fclocate.sources.supply IS 'The most that it ships; null for no limit.';
COMMENT ON COLUMN fclocate.sources.fixed_cost IS 'Paid once, if the source ships at all.';

CREATE VIEW fclocate_data.all_legs AS
SELECT r.run_id, r.dataset, r.stores_input, r.candidates_input, r.sources_input, legs.*
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.inputs AS own ON own.input_id = r.stores_input
CROSS JOIN LATERAL (
    SELECT number, product, from_kind, from_place, to_kind, to_place, quantity, distance_km, cost
    FROM fclocate_data.plan_legs
    WHERE plan_id = r.plan_id
    UNION ALL
    (
        -- Without a supply chain every product goes the same way, so each flow is only divided.
        WITH outbound AS (
            SELECT
                m.product, f.site, f.store, f.quantity * coalesce(m.share, 1) AS quantity,
                f.distance_km, f.transport_cost * coalesce(m.share, 1) AS cost
            FROM (SELECT * FROM fclocate_data.all_flows WHERE plan_id = r.plan_id OFFSET 0) AS f
            LEFT JOIN (
                SELECT store, product, share
                FROM fclocate_data.product_shares AS m
                JOIN fclocate_data.stores AS s USING (store_id)
                WHERE (m.input_id, s.input_id) = (own.demand_input, r.stores_input)
            ) AS m USING (store)
            WHERE f.quantity * coalesce(m.share, 1) > 0
        ), inbound AS (
            SELECT site, source, quantity / demand AS share, distance_km, cost / demand AS unit_cost
            FROM fclocate_data.plan_inbound
            JOIN fclocate_data.plan_sites USING (plan_id, site)
            WHERE plan_id = r.plan_id
        )
        SELECT
            (row_number() OVER (ORDER BY to_kind, to_place, from_place, product))::integer - 1, *
        FROM (
            SELECT
                product, 'source' AS from_kind, source AS from_place, 'site' AS to_kind,
                site AS to_place, quantity * share, distance_km, quantity * unit_cost
            FROM inbound
            JOIN (
                SELECT site, product, sum(quantity) AS quantity FROM outbound GROUP BY 1, 2
            ) AS shipped USING (site)
            UNION ALL
            SELECT
                product, 'site', site, 'store', store, quantity, distance_km,
                greatest(cost - quantity * coalesce(unit_cost, 0), 0)
            FROM outbound
            LEFT JOIN (
                SELECT site, sum(unit_cost) AS unit_cost FROM inbound GROUP BY 1
            ) AS delivered USING (site)
        ) AS derived
        WHERE NOT EXISTS (SELECT FROM fclocate_data.plan_legs WHERE plan_id = r.plan_id)
    )
) AS legs;

COMMENT ON VIEW fclocate_data.all_legs IS 'The legs of every run, with their ends by number.';

CREATE OR REPLACE VIEW fclocate_data.compared_stores AS
SELECT p.pair_id, p.from_run_id, p.to_run_id, both_runs.*
FROM fclocate_data.compared_runs AS p
CROSS JOIN LATERAL (
    SELECT
        s.store_id,
        -- Numbered as in the later run, or else after all of its stores.
        coalesce(min(s.store) FILTER (WHERE is_to), min(s.store) + (1 << 30)) AS store,
        min(coalesce(c.candidate_id, '(direct)')) FILTER (WHERE f.is_main AND NOT is_to)
            AS from_candidate_id,
        min(coalesce(c.candidate_id, '(direct)')) FILTER (WHERE f.is_main AND is_to)
            AS to_candidate_id,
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
    LEFT JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, f.site)
    LEFT JOIN fclocate_data.area_blocks AS placed
        ON (placed.placement_id, placed.block) = (r.placement_id, fclocate_data.block_of(f.store))
    LEFT JOIN fclocate_data.areas AS a
        ON (a.placement_id, a.area)
            = (placed.placement_id, placed.area[fclocate_data.place_of(f.store)])
    GROUP BY s.store_id
) AS both_runs;

CREATE OR REPLACE VIEW fclocate.assignments AS
SELECT
    r.run_id::bigint << 32 | coalesce(split.flow, main.flow[s.place], s.store) AS ogc_fid,
    r.run_id, s.dataset, s.store_id, c.candidate_id,
    coalesce(split.quantity, main.quantity[s.place]) AS quantity,
    coalesce(split.distance_km, main.distance_km[s.place]) AS distance_km,
    coalesce(split.transport_cost, main.transport_cost[s.place]) AS transport_cost,
    ST_MakeLine(
        -- The short way round: across the 180th meridian the site moves by a whole turn.
        CASE WHEN abs(ST_X(s.geom) - ST_X(c.geom)) > 180
            THEN ST_Translate(c.geom, 360 * sign(ST_X(s.geom)), 0)
            ELSE c.geom
        END,
        s.geom
    )::geometry(LineString, 4326) AS geom,
    s.municipality_code, coalesce(split.minutes, main.minutes[s.place]) AS minutes
FROM fclocate_data.runs AS r
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.flow_blocks AS main ON (main.plan_id, main.block) = (r.plan_id, s.block)
LEFT JOIN fclocate_data.split_flows AS split ON (split.plan_id, split.store) = (r.plan_id, s.store)
LEFT JOIN fclocate_data.candidates AS c
    ON (c.input_id, c.site) = (s.candidates_input, coalesce(split.site, main.site[s.place]))
-- Goods sent direct have no site. The planner takes it that this test passes nearly all rows.
WHERE r.plan_id IS NOT NULL AND sign(coalesce(split.site, main.site[s.place])) <> -1;

COMMENT ON VIEW fclocate.assignments IS 'A flow from an open site to a store, of all products.';
COMMENT ON COLUMN fclocate.assignments.minutes IS
    'Travel time; null without loaded times or --speed.';
COMMENT ON COLUMN fclocate.assignments.municipality_code IS
    'The store''s municipality when the run was made; null if none.';

CREATE OR REPLACE VIEW fclocate.cluster_members AS
SELECT
    a.aggregation_id::bigint << 32 | s.store AS ogc_fid, s.dataset, a.aggregation_id,
    a.method AS aggregation, m.cluster[s.place] AS cluster, s.store_id, s.demand,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.aggregations AS a
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.cluster_blocks AS m
    ON (m.aggregation_id, m.block) = (a.aggregation_id, s.block);

CREATE OR REPLACE VIEW fclocate.cost_to_serve AS
SELECT
    r.run_id::bigint << 32 | s.store AS ogc_fid, r.run_id, s.dataset, s.store_id, served.demand,
    served.transport_cost, served.fixed_cost, served.transport_cost + served.fixed_cost AS cost,
    (served.transport_cost + served.fixed_cost) / nullif(served.demand, 0) AS cost_per_unit,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom, s.municipality_code,
    c.candidate_id AS main_site
FROM fclocate_data.runs AS r
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.flow_blocks AS main ON (main.plan_id, main.block) = (r.plan_id, s.block)
LEFT JOIN fclocate_data.plan_sites AS p ON (p.plan_id, p.site) = (r.plan_id, main.site[s.place])
LEFT JOIN fclocate_data.candidates AS c
    ON (c.input_id, c.site) = (s.candidates_input, main.site[s.place])
LEFT JOIN fclocate_data.split_flows AS split
    ON (split.plan_id, split.store, split.site) = (r.plan_id, s.store, main.site[s.place])
CROSS JOIN LATERAL (
    SELECT
        CASE WHEN split.store IS NULL THEN main.quantity[s.place] ELSE (
            SELECT sum(quantity) FROM fclocate_data.split_flows
            WHERE (plan_id, store) = (r.plan_id, s.store)
        ) END AS demand,
        CASE WHEN split.store IS NULL THEN main.transport_cost[s.place] ELSE (
            SELECT sum(transport_cost) FROM fclocate_data.split_flows
            WHERE (plan_id, store) = (r.plan_id, s.store)
        ) END AS transport_cost,
        CASE WHEN split.store IS NULL THEN
            (p.unscaled_fixed_cost * r.fixed_cost_scale + p.change_cost)
                * coalesce(main.quantity[s.place] / nullif(p.demand, 0), 1::float8 / p.stores)
        ELSE (
            SELECT sum(
                (unscaled_fixed_cost * r.fixed_cost_scale + change_cost)
                    * coalesce(quantity / nullif(demand, 0), 1::float8 / stores)
            )
            FROM fclocate_data.split_flows
            JOIN fclocate_data.plan_sites USING (plan_id, site)
            WHERE (plan_id, store) = (r.plan_id, s.store)
        ) END AS fixed_cost
) AS served
WHERE r.plan_id IS NOT NULL;

COMMENT ON COLUMN fclocate.cost_to_serve.fixed_cost IS
    'Its share, by units, of the fixed and opening costs of the sites and sources that serve it, '
    'and of all closing costs. An open site that serves nobody is in no store''s share.';
COMMENT ON COLUMN fclocate.cost_to_serve.main_site IS
    'Id of the site that ships most of its demand; null if a source does.';
COMMENT ON COLUMN fclocate.cost_to_serve.municipality_code IS
    'The store''s municipality when the run was made; null if none.';

CREATE OR REPLACE VIEW fclocate.density_members AS
SELECT
    e.revision_id::bigint << 32 | s.store AS ogc_fid, s.dataset, s.store_id,
    nullif(m.cluster[s.place], -1) AS cluster, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.densities AS e
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.density_blocks AS m ON (m.revision_id, m.block) = (e.revision_id, s.block)
WHERE s.is_current;

CREATE OR REPLACE VIEW fclocate.stores AS
SELECT
    input_id::bigint << 32 | store AS ogc_fid, dataset, store_id, name, demand, municipality, state,
    municipality_code,
    CASE
        WHEN municipality_code IS NULL THEN 'none'
        WHEN boundaries_input IS NULL THEN 'column'
        WHEN is_nearest THEN 'nearest'
        ELSE 'inside'
    END AS placed,
    attributes, ST_Y(geom) AS lat, ST_X(geom) AS lon, geom, current_site,
    nullif(max_km, 'Infinity') AS max_km
FROM fclocate_data.revision_stores
WHERE is_current;

COMMENT ON COLUMN fclocate.stores.max_km IS 'Its own limit on distance; null for none.';

CREATE OR REPLACE VIEW fclocate_data.current_doubts AS
SELECT d.doubt_id, v.dataset, d.input_id, d.input, d.record, d.kind, d.detail
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.all_doubts AS d USING (revision_id);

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

CREATE VIEW fclocate.flows AS
SELECT
    f.run_id::bigint << 32 | f.number AS ogc_fid, f.run_id, f.dataset, f.product, f.from_kind,
    coalesce(source.source_id, first_site.candidate_id) AS from_id, f.to_kind,
    coalesce(site.candidate_id, store.store_id) AS to_id, f.quantity, f.distance_km, f.cost,
    ST_MakeLine(
        -- The short way round, as in fclocate.assignments.
        CASE WHEN abs(ST_X(ends.last) - ST_X(ends.first)) > 180
            THEN ST_Translate(ends.first, 360 * sign(ST_X(ends.last)), 0)
            ELSE ends.first
        END,
        ends.last
    )::geometry(LineString, 4326) AS geom
FROM fclocate_data.all_legs AS f
LEFT JOIN fclocate_data.sources AS source
    ON f.from_kind = 'source' AND (source.input_id, source.source) = (f.sources_input, f.from_place)
LEFT JOIN fclocate_data.candidates AS first_site
    ON f.from_kind = 'site'
    AND (first_site.input_id, first_site.site) = (f.candidates_input, f.from_place)
LEFT JOIN fclocate_data.candidates AS site
    ON f.to_kind = 'site' AND (site.input_id, site.site) = (f.candidates_input, f.to_place)
LEFT JOIN fclocate_data.stores AS store
    ON f.to_kind = 'store' AND (store.input_id, store.store) = (f.stores_input, f.to_place)
CROSS JOIN LATERAL (
    SELECT coalesce(source.geom, first_site.geom) AS first, coalesce(site.geom, store.geom) AS last
) AS ends;

COMMENT ON VIEW fclocate.flows IS
    'One product on one leg of a run. The costs add up to the run''s transport_cost.';
COMMENT ON COLUMN fclocate.flows.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.flows.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.flows.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.flows.product IS 'Null if the demand has no products.';
COMMENT ON COLUMN fclocate.flows.from_kind IS 'source or site.';
COMMENT ON COLUMN fclocate.flows.from_id IS 'Id of that source or site.';
COMMENT ON COLUMN fclocate.flows.to_kind IS 'site or store.';
COMMENT ON COLUMN fclocate.flows.to_id IS 'Id of that site or store.';
COMMENT ON COLUMN fclocate.flows.quantity IS 'Units shipped.';
COMMENT ON COLUMN fclocate.flows.distance_km IS 'Circuity included; null if it is not known.';
COMMENT ON COLUMN fclocate.flows.cost IS
    'Its freight, and what its start charges: a source''s unit_cost, or a site''s handling.';
COMMENT ON COLUMN fclocate.flows.geom IS 'Line from its start to its end.';

COMMENT ON COLUMN fclocate.inbound_flows.quantity IS 'Units shipped, of all products.';
COMMENT ON COLUMN fclocate.inbound_flows.distance_km IS
    'Great circle times circuity; null without positions.';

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
    ON (p.placement_id, p.block) = (v.placement_id, fclocate_data.block_of(s.store))
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[fclocate_data.place_of(s.store)])
WHERE v.boundaries_input IS NOT NULL AND s.geom IS NOT NULL
    AND (a.area IS NULL OR s.store = ANY (p.naming_another));

COMMENT ON COLUMN fclocate.runs.covered_pct IS
    'Percentage of demand served from within the service distance or time, if given.';
COMMENT ON COLUMN fclocate.runs.objective_value IS
    'For the real stores: total_cost, the demand within service reach, or open_sites.';
COMMENT ON COLUMN fclocate.frontier.covered_pct IS
    'Percentage of demand served from within the service distance or time, if given.';
