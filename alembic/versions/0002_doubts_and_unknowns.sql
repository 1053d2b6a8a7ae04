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

COMMENT ON COLUMN fclocate.runs.total_cost IS
    'True cost: the open sites'' fixed cost, and that of serving the real stores from them.';
COMMENT ON COLUMN fclocate.runs.model_cost IS 'The plan''s cost in the model that was solved.';

COMMENT ON VIEW fclocate.plan_regrets IS
    'A network that is best in some scenario of the latest study of several, and what it costs in '
    'the others.';
COMMENT ON COLUMN fclocate.plan_regrets.broken_scenarios IS
    'Scenarios whose rules it cannot meet. They do not count in its regret.';

COMMENT ON VIEW fclocate.site_choices IS
    'A candidate, and the extra cost of closing it if it is open, or opening it if it is closed, '
    'with the other sites chosen anew.';
COMMENT ON COLUMN fclocate.site_choices.extra_pct IS
    'The extra cost as a percentage of the run''s. Near zero, the site hardly matters.';

COMMENT ON COLUMN fclocate.comparisons.baseline_run_id IS
    'The unaggregated run that it is compared with.';
COMMENT ON COLUMN fclocate.comparisons.model_cost IS
    'The cost in the aggregated model: total_cost - error_a - error_b + error_c.';
COMMENT ON COLUMN fclocate.comparisons.error_a IS
    'True minus modelled transport cost of the clusters whose site lies outside them, with each '
    'store served by its cluster''s site.';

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
