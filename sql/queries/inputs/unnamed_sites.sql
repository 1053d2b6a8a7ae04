-- The candidates that have a position, and have not been given their region yet.
SELECT site, attributes, ST_Y(geom) AS lat, ST_X(geom) AS lon
FROM fclocate_data.candidates
WHERE input_id = %(candidates_input)s AND region IS NULL AND geom IS NOT NULL
