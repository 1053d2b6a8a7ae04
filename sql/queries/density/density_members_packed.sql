-- Each store's dense cluster, packed in their order: each array without its header.
SELECT string_agg(substr(array_send(cluster), 21), '' ORDER BY block)
FROM fclocate_data.density_blocks
WHERE revision_id = %(revision_id)s
