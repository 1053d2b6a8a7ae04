-- What each source ships to each site in a run.
SELECT source_id, candidate_id, quantity, distance_km, cost
FROM fclocate.inbound_flows
WHERE run_id = %(run_id)s
ORDER BY ogc_fid
