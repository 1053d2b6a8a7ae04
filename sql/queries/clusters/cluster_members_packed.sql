-- Each store's cluster, packed.
SELECT string_agg(int4send(store) || int4send(cluster), '')
FROM fclocate_data.cluster_members
WHERE aggregation_id = %(aggregation_id)s
