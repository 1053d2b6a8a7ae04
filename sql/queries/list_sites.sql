-- The candidates in the order they were loaded.
SELECT candidate_id, fixed_cost, capacity, ST_Y(geom) AS lat, ST_X(geom) AS lon
FROM fclocate_data.candidates
WHERE input_id = %(candidates_input)s
ORDER BY site
