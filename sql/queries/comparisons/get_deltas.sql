-- A run's municipalities, those whose cost moved most first.
SELECT
    municipality_code, name, state, stores, misallocated_stores, baseline_cost, cost, delta,
    delta_pct, density_class
FROM fclocate.municipality_deltas
WHERE run_id = %(run_id)s
ORDER BY abs(delta) DESC, ogc_fid
