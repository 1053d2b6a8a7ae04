-- The stores' own limits on distance, packed.
SELECT string_agg(int4send(store) || float8send(max_km), '')
FROM fclocate_data.stores
WHERE input_id = %(stores_input)s AND max_km < 'Infinity'
