-- The lines of the run r's cost, but for those that are 0 both in it and today.
SELECT c.line, c.amount, c.today_amount
FROM fclocate.cost_lines AS c
WHERE c.run_id = r.run_id AND (c.amount <> 0 OR c.today_amount <> 0)
