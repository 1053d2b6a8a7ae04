-- The main site of each of these stores.
SELECT DISTINCT ON (store_id) store_id, candidate_id
FROM fclocate.assignments
WHERE run_id = %(run_id)s AND store_id IN (SELECT unnest(%(store_ids)s::text[]))
ORDER BY store_id, ogc_fid
