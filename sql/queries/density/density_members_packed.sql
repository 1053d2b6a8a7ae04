-- Each store's dense cluster, packed in their order.
SELECT string_agg(fclocate_data.packed(cluster), '' ORDER BY block)
FROM fclocate_data.density_blocks
WHERE revision_id = %(revision_id)s
