-- From the staging table, repairing what is invalid.
WITH checked AS MATERIALIZED (
    SELECT *, ST_SetSRID(geom, 4326) AS shape, ST_IsValidDetail(geom) AS validity
    FROM pg_temp.staged
)
INSERT INTO fclocate_data.boundaries (input_id, area, code, name, state, repaired, geom, attributes)
SELECT
    %(input_id)s, record, id, name, state, NOT (validity).valid,
    CASE WHEN (validity).valid AND ST_XMax(shape) - ST_XMin(shape) < 180 THEN ST_Multi(shape)
        ELSE fclocate_data.repaired_area(shape)
    END,
    jsonb_object(%(attribute_names)s::text[], attributes)
FROM checked
