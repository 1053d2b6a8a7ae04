-- The choices of the filter Period: the run r gives one if it has a period.
SELECT r.period_number
WHERE r.period IS NOT NULL
