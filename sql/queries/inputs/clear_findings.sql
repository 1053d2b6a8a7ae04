-- The same content may come again from another file, with other headers and other rows rejected.
UPDATE fclocate_data.inputs SET headers = %(headers)s WHERE input_id = %(input_id)s;
DELETE FROM fclocate_data.rejected_rows WHERE input_id = %(input_id)s;
DELETE FROM fclocate_data.position_warnings WHERE input_id = %(input_id)s;
