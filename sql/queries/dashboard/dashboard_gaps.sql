-- What each aggregation loses, in the scenario of the run r and on its inputs. A plan that
-- breaks a rule may be cheaper for it, so it does not compare. Nor does a period or a future.
SELECT c.aggregation, c.fixed_cost_scale, c.gap_pct
FROM fclocate.runs AS other
JOIN fclocate.comparisons AS c ON c.run_id = other.run_id
WHERE other.dataset = r.dataset AND other.revision = r.revision AND other.settings = r.settings
    AND other.keeps_rules AND r.kind NOT IN ('roadmap', 'hedge')
