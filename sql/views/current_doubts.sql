CREATE VIEW fclocate_data.current_doubts AS
SELECT d.doubt_id, v.dataset, d.input_id, d.input, d.record, d.kind, d.detail
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.all_doubts AS d USING (revision_id);

COMMENT ON VIEW fclocate_data.current_doubts IS 'The stored doubts of each current revision.';
