-- The dataset's input with this very content, if it was ever loaded.
SELECT input_id FROM fclocate_data.inputs
WHERE (dataset_id, kind, content_hash) = (%(dataset_id)s, %(kind)s, %(content_hash)s)
