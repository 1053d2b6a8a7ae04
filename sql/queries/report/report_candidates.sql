-- Every candidate.
SELECT candidate_id, name, region, status, lat, lon FROM fclocate.candidates
WHERE dataset = %(dataset)s
ORDER BY ogc_fid
