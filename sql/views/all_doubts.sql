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
