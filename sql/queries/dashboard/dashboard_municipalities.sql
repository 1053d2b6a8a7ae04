-- The municipalities that lose in the worst comparison of the run r or, if none of those has a gap,
-- in the worst of its scenario. A period or a future has none.
SELECT
    coalesce(d.name, d.municipality_code, 'in no municipality') AS municipality, d.aggregation,
    d.fixed_cost_scale, d.misallocated_stores, d.delta, d.delta_pct
FROM fclocate.municipality_deltas AS d
WHERE d.delta > 0 AND d.run_id = (
    SELECT c.run_id
    FROM fclocate.runs AS other
    JOIN fclocate.comparisons AS c ON c.run_id = other.run_id
    WHERE other.dataset = r.dataset AND other.revision = r.revision AND other.settings = r.settings
        AND other.keeps_rules AND c.gap_pct IS NOT NULL AND r.kind NOT IN ('roadmap', 'hedge')
    ORDER BY r.run_id IN (c.run_id, c.baseline_run_id) AND c.gap_pct > 0 DESC, c.gap_pct DESC, 1
    LIMIT 1
)
