-- A run of a frontier was asked for by itself, so it can lead a report and be a baseline.
UPDATE fclocate_data.runs SET kind = 'solve' WHERE run_id = %(run_id)s
