-- A dataset's frontier on its current inputs: all of it, or else these runs.
SELECT * FROM fclocate.frontier
WHERE dataset = %(dataset)s AND is_current
    AND coalesce(run_id = ANY (%(run_ids)s::integer[]), true)
ORDER BY site_count
