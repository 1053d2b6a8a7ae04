-- The choices of the filter Period. A dataset without a roadmap gets one too, because Superset draws
-- no chart until that filter has a value.
SELECT coalesce(r.period, 'no roadmap') AS period, r.period_number
WHERE r.period IS NOT NULL OR r.dataset NOT IN (SELECT dataset FROM fclocate.roadmaps)
