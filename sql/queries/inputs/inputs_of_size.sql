-- The dataset's inputs of a kind with so many rows, by the digest of their content.
SELECT content_hash, input_id FROM fclocate_data.inputs
WHERE (dataset_id, kind, row_count) = (%(dataset_id)s, %(kind)s, %(row_count)s)
