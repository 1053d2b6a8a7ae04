-- These runs of a dataset's frontier.
SELECT * FROM fclocate.frontier
WHERE dataset = %(dataset)s AND run_id = ANY (%(run_ids)s::integer[])
ORDER BY site_count
