-- One list of alternatives.
SELECT * FROM fclocate.alternatives WHERE best_run_id = %(run_id)s ORDER BY rank
