-- The gaps against K that involve the scenario and scales of these runs.
SELECT g.*
FROM fclocate.gaps_by_k AS g
JOIN fclocate.runs AS first ON first.run_id = g.ogc_fid
WHERE g.dataset = %(dataset)s
    AND (g.revision, first.settings, g.fixed_cost_scale, g.aggregation, g.k) IN (
        SELECT revision, settings, fixed_cost_scale, aggregation, k
        FROM fclocate.runs WHERE run_id = ANY (%(run_ids)s::integer[])
    )
ORDER BY g.fixed_cost_scale, g.aggregation, g.k
