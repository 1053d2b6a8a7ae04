-- The points that were routed, as one array for each column.
SELECT
    array_agg(kind ORDER BY number) AS kind, array_agg(id ORDER BY number) AS id,
    array_agg(lat ORDER BY number) AS lat, array_agg(lon ORDER BY number) AS lon,
    array_agg(origin ORDER BY number) AS origin,
    array_agg(destination ORDER BY number) AS destination
FROM fclocate_data.road_ends
WHERE input_id = %(input_id)s
