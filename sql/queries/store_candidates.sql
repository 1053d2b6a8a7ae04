-- From the staging table.
INSERT INTO fclocate_data.candidates (
    input_id, site, candidate_id, name, fixed_cost, capacity, geom, attributes
)
SELECT
    %(input_id)s, record, id, name, fixed_cost, capacity,
    ST_SetSRID(ST_MakePoint(lon, lat), 4326), jsonb_object(%(attribute_names)s::text[], attributes)
FROM pg_temp.staged
