-- The networks of a dataset's latest studies of many scenarios, the safest first.
SELECT
    *,
    ARRAY(
        SELECT candidate_id FROM fclocate.open_sites AS s WHERE s.run_id = p.run_id ORDER BY ogc_fid
    ) AS sites
FROM fclocate.plan_regrets AS p
WHERE dataset = %(dataset)s AND is_current
ORDER BY fixed_cost_scale, broken_scenarios, worst_regret_pct, run_id
