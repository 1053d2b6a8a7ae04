-- A run's municipalities, those whose cost moves most from today's first.
SELECT
    municipality_code, name, state, stores, moved_stores, today_cost, cost, saving, saving_pct,
    reassignment_saving, site_saving
FROM fclocate.municipality_savings
WHERE run_id = %(run_id)s
ORDER BY abs(saving) DESC, abs(reassignment_saving) DESC, ogc_fid
LIMIT %(most)s
