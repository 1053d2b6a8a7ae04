-- Each store's area, packed in their order.
SELECT string_agg(fclocate_data.packed(area), '' ORDER BY block)
FROM fclocate_data.area_blocks
WHERE placement_id = %(placement_id)s
