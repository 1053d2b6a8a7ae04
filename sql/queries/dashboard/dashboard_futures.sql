-- The figures of the run r, if it is a future of the latest hedge.
SELECT
    h.future, h.future_number, 100 * h.probability AS probability_pct, h.demand, h.unmet_demand,
    h.total_cost, h.own_cost, h.regret, h.mean_plan_cost, h.expected_cost
FROM fclocate.hedges AS h
WHERE (h.dataset, h.run_id) = (r.dataset, r.run_id) AND r.kind = 'hedge' AND h.is_latest
