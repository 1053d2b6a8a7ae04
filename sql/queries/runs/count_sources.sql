-- How many sources the inputs of a run have.
SELECT row_count
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.inputs AS i ON i.input_id = v.sources_input
WHERE run_id = %(run_id)s
