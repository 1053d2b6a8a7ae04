-- The ids have shown which way these pairs run.
DELETE FROM fclocate_data.input_doubts WHERE input_id = %(input_id)s AND kind = 'direction'
