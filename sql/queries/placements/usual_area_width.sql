-- In degrees; and how many polygons there are.
SELECT
    count(*) AS count,
    percentile_cont(0.5) WITHIN GROUP (ORDER BY ST_XMax(geom) - ST_XMin(geom)) AS width
FROM fclocate_data.boundaries
WHERE input_id = %(boundaries_input)s
