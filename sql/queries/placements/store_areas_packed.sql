-- Each store's area, packed in their order: each array without its header.
SELECT string_agg(substr(array_send(area), 21), '' ORDER BY block)
FROM fclocate_data.area_blocks
WHERE placement_id = %(placement_id)s
