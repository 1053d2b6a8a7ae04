-- Register an input; its rows follow.
INSERT INTO fclocate_data.inputs (dataset_id, kind, content_hash, source, row_count, has_positions)
VALUES (%(dataset_id)s, %(kind)s, %(content_hash)s, %(source)s, %(row_count)s, %(has_positions)s)
RETURNING input_id
