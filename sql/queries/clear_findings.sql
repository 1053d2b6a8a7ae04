-- The same content may come again from another file, with other rows rejected.
DELETE FROM fclocate_data.rejected_rows WHERE input_id = %(input_id)s;
DELETE FROM fclocate_data.position_warnings WHERE input_id = %(input_id)s;
