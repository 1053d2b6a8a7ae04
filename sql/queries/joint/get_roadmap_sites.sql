-- What becomes of the sites and sources of a roadmap, period by period.
SELECT
    roadmap_id, period_number, period, run_id, kind, id, name, change, size, previous_size,
    change_cost, throughput, lat, lon
FROM fclocate.roadmap_sites
WHERE roadmap_id = %(roadmap_id)s
ORDER BY period_number, ogc_fid
