-- The extents of some 2,000 stores, of the candidates or of the boundaries of an input.
SELECT ST_XMin(geom) AS west, ST_YMin(geom) AS south, ST_XMax(geom) AS east, ST_YMax(geom) AS north
FROM (
    SELECT s.geom
    FROM fclocate_data.inputs AS i
    JOIN fclocate_data.stores AS s USING (input_id)
    WHERE i.input_id = %(input_id)s
        AND s.store = ANY (ARRAY(SELECT generate_series(0, i.row_count, 1 + i.row_count / 2000)))
    UNION ALL
    SELECT geom FROM fclocate_data.candidates WHERE input_id = %(input_id)s
    UNION ALL
    SELECT geom FROM fclocate_data.boundaries WHERE input_id = %(input_id)s
) AS shapes
WHERE NOT ST_IsEmpty(geom)
