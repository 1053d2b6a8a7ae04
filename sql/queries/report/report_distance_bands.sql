-- Demand by distance.
SELECT from_km AS start, to_km AS "end", demand_pct, cumulative_pct
FROM fclocate.distance_bands
WHERE run_id = %(run_id)s
ORDER BY from_km
