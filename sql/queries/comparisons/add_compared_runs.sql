-- Put a pair of runs in the three views of changes.
INSERT INTO fclocate_data.compared_runs (from_run_id, to_run_id)
VALUES (%(from_run_id)s, %(to_run_id)s)
ON CONFLICT DO NOTHING
