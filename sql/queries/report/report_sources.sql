-- Every source.
SELECT source_id, name, lat, lon FROM fclocate.sources WHERE dataset = %(dataset)s ORDER BY ogc_fid
