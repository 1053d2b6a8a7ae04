-- The demand that the run r serves from each range of distances.
SELECT
    b.from_km, coalesce(b.from_km || ' to ' || b.to_km, 'over ' || b.from_km) AS km, b.demand_pct,
    b.cumulative_pct
FROM fclocate.distance_bands AS b
WHERE b.run_id = r.run_id
