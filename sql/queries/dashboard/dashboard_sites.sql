-- The open sites of the run r.
SELECT
    coalesce(s.name, s.candidate_id) AS site, s.candidate_id, s.size, s.stores, s.throughput,
    s.capacity_pct, s.demand_pct, s.mean_distance_km
FROM fclocate.open_sites AS s
WHERE s.run_id = r.run_id
