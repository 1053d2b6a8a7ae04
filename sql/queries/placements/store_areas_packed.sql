-- Each placed store's area, packed.
SELECT string_agg(int4send(store) || int4send(area), '')
FROM fclocate_data.store_areas
WHERE placement_id = %(placement_id)s
