-- The cost of the run r with its one-off part apart, if it is a period of the latest roadmap.
SELECT r.period_number, r.total_cost - r.change_cost AS running_cost, r.change_cost
WHERE r.period_number IS NOT NULL
