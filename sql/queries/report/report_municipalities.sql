-- Every municipality, with its boundary as WKB.
SELECT municipality_code, name, stores, density_class, ST_AsBinary(geom) AS wkb
FROM fclocate.municipalities
WHERE dataset = %(dataset)s
ORDER BY ogc_fid
