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
