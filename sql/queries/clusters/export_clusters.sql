-- A grouping's clusters, in the form of a stores file.
SELECT cluster AS id, name, lat, lon, demand, stores
FROM fclocate.clusters
WHERE aggregation_id = %(aggregation_id)s
ORDER BY cluster
