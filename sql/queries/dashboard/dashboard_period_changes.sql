-- The sites and sources that open, close or change size in the run r, if it is a period of the
-- latest roadmap.
SELECT
    r.period_number, coalesce(s.name, s.id) AS site, s.id, s.kind, s.change,
    s.previous_size, s.size, s.change_cost
FROM fclocate.roadmap_sites AS s
WHERE s.run_id = r.run_id AND r.period_number IS NOT NULL AND s.change <> 'kept'
