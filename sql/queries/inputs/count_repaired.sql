-- How many polygons of an input were invalid.
SELECT count(*) FROM fclocate_data.boundaries WHERE input_id = %(input_id)s AND repaired
