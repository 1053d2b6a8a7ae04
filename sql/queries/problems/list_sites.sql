-- The candidates in the order they were loaded.
SELECT
    candidate_id, status, fixed_cost, capacity, min_throughput, handling,
    ST_Y(geom) AS lat, ST_X(geom) AS lon
FROM fclocate_data.candidates
WHERE input_id = %(candidates_input)s
ORDER BY site
