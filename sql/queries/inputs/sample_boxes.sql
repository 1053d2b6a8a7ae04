-- The extents of some 2,000 stores, of the candidates or of the boundaries of an input.
SELECT ST_XMin(geom) AS west, ST_YMin(geom) AS south, ST_XMax(geom) AS east, ST_YMax(geom) AS north
FROM (
    SELECT s.geom
    FROM fclocate_data.inputs AS i
    CROSS JOIN generate_series(0, i.row_count - 1, 1 + i.row_count / 2000) AS sampled
    -- The planner has no statistics of new stores, and would hold each against the whole sample.
    CROSS JOIN LATERAL (
        SELECT geom FROM fclocate_data.stores
        WHERE input_id = i.input_id AND store = sampled
        OFFSET 0
    ) AS s
    WHERE i.input_id = %(input_id)s AND i.kind = 'stores'
    UNION ALL
    SELECT geom FROM fclocate_data.candidates WHERE input_id = %(input_id)s
    UNION ALL
    SELECT geom FROM fclocate_data.boundaries WHERE input_id = %(input_id)s
) AS shapes
WHERE NOT ST_IsEmpty(geom)
