-- The open sites of the run r. Superset's tables would cut out parts of what follows a <.
SELECT
    replace(coalesce(s.name, s.candidate_id), '<', chr(65308)) AS site,
    replace(s.candidate_id, '<', chr(65308)) AS candidate_id,
    replace(s.size, '<', chr(65308)) AS size,
    s.stores, s.throughput, s.capacity_pct, s.demand_pct, s.mean_distance_km
FROM fclocate.open_sites AS s
WHERE s.run_id = r.run_id
