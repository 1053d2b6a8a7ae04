-- The sites that one run opens and the other does not.
SELECT change, candidate_id, name, from_demand, to_demand
FROM fclocate.site_changes
WHERE (from_run_id, to_run_id) = (%(from_run_id)s, %(to_run_id)s) AND change <> 'kept'
ORDER BY change DESC, ogc_fid
