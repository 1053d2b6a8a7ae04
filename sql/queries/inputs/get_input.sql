-- What is known of an input as a whole.
SELECT * FROM fclocate_data.inputs WHERE input_id = %(input_id)s
