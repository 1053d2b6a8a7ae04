-- The candidates that have a position, and have not been looked up in the atlas yet.
SELECT site, attributes, ST_Y(geom) AS lat, ST_X(geom) AS lon
FROM fclocate_data.candidates
WHERE input_id = %(candidates_input)s AND near_city_km IS NULL AND geom IS NOT NULL
