-- The sites that open in some scenario, the commonest first.
SELECT fixed_cost_scale, candidate_id, name, scenarios, open_scenarios, open_pct
FROM fclocate.site_frequencies
WHERE dataset = %(dataset)s AND open_scenarios > 0
ORDER BY fixed_cost_scale, open_scenarios DESC, ogc_fid
