-- These runs against today, in the order given.
SELECT * FROM fclocate.savings
WHERE run_id = ANY (%(run_ids)s::integer[])
ORDER BY array_position(%(run_ids)s::integer[], run_id)
