-- Those whose cost moved most first.
SELECT municipality_code, name, stores, moved_stores, from_cost, to_cost, delta, delta_pct
FROM fclocate.municipality_changes
WHERE (from_run_id, to_run_id) = (%(from_run_id)s, %(to_run_id)s)
ORDER BY abs(delta) DESC, ogc_fid
