-- The comparisons of these runs.
SELECT * FROM fclocate.comparisons WHERE run_id = ANY (%(run_ids)s::bigint[]) ORDER BY run_id
