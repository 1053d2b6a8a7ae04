-- The matrix of the routes, in pieces that are large but well within a value's limit.
SELECT string_agg(cells, '' ORDER BY number)
FROM fclocate_data.road_cells
WHERE input_id = %(input_id)s
GROUP BY number / 4096
ORDER BY number / 4096
