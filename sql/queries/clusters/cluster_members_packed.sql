-- Each store's cluster, packed in their order: each array without its header.
SELECT string_agg(substr(array_send(cluster), 21), '' ORDER BY block)
FROM fclocate_data.cluster_blocks
WHERE aggregation_id = %(aggregation_id)s
