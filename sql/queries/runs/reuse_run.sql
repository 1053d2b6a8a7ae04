-- A stored run was asked for again, perhaps under a name. If it was one of a frontier and is now
-- asked for by itself, it can lead a report and be a baseline.
UPDATE fclocate_data.runs
SET asked_at = clock_timestamp(), scenario = coalesce(%(name)s, scenario),
    kind = CASE WHEN %(kind)s = 'solve' THEN 'solve' ELSE kind END
WHERE run_id = %(run_id)s
