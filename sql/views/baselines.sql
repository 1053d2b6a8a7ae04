CREATE VIEW fclocate_data.baselines AS
SELECT
    r.run_id, r.revision_id, r.fixed_cost_scale, r.plan_id,
    b.run_id AS baseline_run_id, b.plan_id AS baseline_plan_id
FROM fclocate_data.runs AS r
CROSS JOIN LATERAL (
    SELECT b.run_id, b.plan_id
    FROM fclocate_data.runs AS b
    WHERE (b.revision_id, b.fixed_cost_scale, b.settings)
            = (r.revision_id, r.fixed_cost_scale, r.settings)
        AND b.aggregation_id IS NULL AND b.kind = 'solve' AND b.plan_id IS NOT NULL
    ORDER BY
        -- A proof to a looser gap than the default ranks behind a tighter one.
        CASE WHEN b.status = 'optimal' THEN greatest(b.mip_gap, 1e-8) END NULLS LAST,
        CASE WHEN b.status <> 'optimal' AND b.settings ? 'objective' THEN (
            SELECT CASE b.settings ->> 'objective' WHEN 'sites' THEN count(*) FILTER (WHERE site >= 0)
                ELSE -sum(covered_demand) END
            FROM fclocate_data.plan_sites WHERE plan_id = b.plan_id
        ) END,
        CASE WHEN b.status <> 'optimal' THEN b.fixed_cost + b.transport_cost END,
        b.run_id
    LIMIT 1
) AS b
WHERE r.aggregation_id IS NOT NULL AND r.plan_id IS NOT NULL;

COMMENT ON VIEW fclocate_data.baselines IS
    'For each aggregated run, the earliest proven unaggregated solve or, failing that, the '
    'best.';
