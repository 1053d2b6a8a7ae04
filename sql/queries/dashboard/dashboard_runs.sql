-- The runs that have a plan, each under a label. Superset's tooltips would take a < for HTML.
SELECT
    r.*, named.scenario_label,
    r.run_id || ': ' || named.scenario_label || CASE
        WHEN r.kind IN ('evaluate', 'alternative') THEN ', ' || r.kind
        WHEN r.k IS NOT NULL THEN ', ' || r.aggregation || ' (' || r.k || ')'
        ELSE ''
    END AS run,
    extract(epoch FROM r.asked_at) - r.run_id / 1e9 AS recency
FROM fclocate.runs AS r
CROSS JOIN LATERAL (
    SELECT replace(left(r.scenario, 80), '<', chr(65308)) || CASE
        WHEN r.is_priced THEN ', scale ' || r.fixed_cost_scale ELSE ''
    END AS scenario_label
) AS named
WHERE r.total_cost IS NOT NULL
