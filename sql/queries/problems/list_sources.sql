-- The sources in the order they were loaded.
SELECT unit_cost, share, ST_Y(geom) AS lat, ST_X(geom) AS lon
FROM fclocate_data.sources
WHERE input_id = %(sources_input)s
ORDER BY source
