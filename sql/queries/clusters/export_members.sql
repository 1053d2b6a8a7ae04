-- Each store's cluster.
SELECT store_id, cluster FROM fclocate.cluster_members
WHERE aggregation_id = %(aggregation_id)s
ORDER BY ogc_fid
