-- The misallocated stores, or an even sample of them.
SELECT store_id, candidate_id, baseline_candidate_id, lat, lon
FROM fclocate.misallocated_stores
WHERE run_id = %(run_id)s
ORDER BY md5(store_id)
LIMIT %(most)s
