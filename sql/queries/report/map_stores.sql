-- The places of about so many of a dataset's stores.
SELECT lon, lat FROM fclocate.stores
WHERE dataset = %(dataset)s AND lat IS NOT NULL AND mod(ogc_fid, %(step)s) = 0
