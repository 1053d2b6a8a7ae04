-- The closest calls first.
SELECT candidate_id, name, is_open, cost_to_open, cost_to_shut, extra_pct, status, least_extra_cost
FROM fclocate.site_choices
WHERE run_id = %(run_id)s
ORDER BY cost_to_open + cost_to_shut NULLS LAST, ogc_fid
