-- From the staging table.
INSERT INTO fclocate_data.stores (
    input_id, store, store_id, name, municipality, state, demand, geom, attributes
)
SELECT
    %(input_id)s, record, id, name, municipality, state, demand,
    ST_SetSRID(ST_MakePoint(lon, lat), 4326), jsonb_object(%(attribute_names)s::text[], attributes)
FROM pg_temp.staged
