-- Each store's cluster, packed in their order.
SELECT string_agg(fclocate_data.packed(cluster), '' ORDER BY block)
FROM fclocate_data.cluster_blocks
WHERE aggregation_id = %(aggregation_id)s
