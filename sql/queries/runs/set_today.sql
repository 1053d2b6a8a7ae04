-- Set a run against a better costing of today's network. Returns its id if that is a change.
UPDATE fclocate_data.runs SET today_id = %(today_id)s
WHERE run_id = %(run_id)s AND plan_id IS NOT NULL AND today_id IS DISTINCT FROM %(today_id)s
RETURNING run_id
