-- The size of an input.
SELECT row_count FROM fclocate_data.inputs WHERE input_id = %(input_id)s
