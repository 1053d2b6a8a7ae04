-- The ranges of these runs.
SELECT * FROM fclocate.scale_ranges WHERE run_id = ANY (%(run_ids)s::integer[]) ORDER BY from_scale
