-- The first run of the latest list of alternatives.
SELECT max(best_run_id) FROM fclocate.alternatives WHERE dataset = %(dataset)s AND is_current
