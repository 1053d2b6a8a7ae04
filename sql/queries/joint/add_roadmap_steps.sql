-- What becomes of each site and paid source in one period.
INSERT INTO fclocate_data.roadmap_steps (run_id, kind, place, change, size, previous_size)
SELECT %(run_id)s, *
FROM jsonb_to_recordset(%(steps)s::jsonb -> 'rows')
    AS step (kind text, place integer, change text, size text, previous_size text)
