-- The runs that have a plan and are not superseded, each under a label of its own: a chart adds up
-- rows that share one. Only the runs of a dataset's latest roadmap have a `period_number`.
-- Superset 5 sorts bars by their labels, so spaces in front put the periods in the order of time.
SELECT
    r.*,
    r.run_id || ': ' || CASE r.kind
        WHEN 'roadmap' THEN 'roadmap ' || r.roadmap_id || ', period ' || r.case_name || ', '
        WHEN 'hedge' THEN 'hedge ' || r.hedge_id || ', future ' || left(r.case_name, 80) || ', '
        ELSE ''
    END || left(r.scenario, 80) || CASE
        WHEN r.is_priced THEN ', scale ' || r.fixed_cost_scale ELSE ''
    END || CASE
        WHEN r.kind IN ('evaluate', 'alternative') THEN ', ' || r.kind
        WHEN r.k IS NOT NULL THEN ', ' || r.aggregation || ' (' || r.k || ')'
        ELSE ''
    END || CASE
        WHEN r.keeps_rules THEN ''
        WHEN NOT r.keeps_rules THEN ', breaks a rule'
        ELSE ', rules unknown'
    END AS run,
    extract(epoch FROM r.asked_at) - r.run_id / 1e9 AS recency,
    CASE WHEN m.is_latest THEN m.period_number END AS period_number,
    CASE
        WHEN m.is_latest THEN lpad(m.period_number::text, 3)
            || coalesce(': ' || nullif(m.period, m.period_number::text), '')
        -- Superset draws no chart until the filter Period has a value.
        WHEN r.dataset NOT IN (SELECT dataset FROM fclocate.roadmaps) THEN 'no roadmap'
    END AS period
FROM fclocate.runs AS r
LEFT JOIN fclocate.roadmaps AS m USING (dataset, run_id)
LEFT JOIN fclocate.hedges AS h USING (dataset, run_id)
WHERE r.total_cost IS NOT NULL AND coalesce(r.superseded_by, m.superseded_by, h.superseded_by) IS NULL
