-- Rows of the runs view with their open sites: the given runs in order, or else a dataset's.
SELECT
    r.*,
    ARRAY(
        SELECT candidate_id FROM fclocate.open_sites AS s WHERE s.run_id = r.run_id ORDER BY ogc_fid
    ) AS sites
FROM fclocate.runs AS r
WHERE r.run_id = ANY (%(run_ids)s::bigint[]) OR r.dataset = %(dataset)s
ORDER BY array_position(%(run_ids)s::bigint[], r.run_id::bigint), r.run_id
