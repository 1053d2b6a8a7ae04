-- Every source, once for all its products.
SELECT source_id, min(name) AS name, min(lat) AS lat, min(lon) AS lon
FROM fclocate.sources
WHERE dataset = %(dataset)s
GROUP BY source_id
ORDER BY min(ogc_fid)
