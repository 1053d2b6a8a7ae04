CREATE VIEW fclocate.open_sites AS
SELECT
    r.run_id::bigint << 32 | p.site AS ogc_fid, r.run_id, r.dataset, c.candidate_id, c.name,
    p.stores, p.demand,
    coalesce(c.fixed_cost, r.default_fixed_cost) * r.fixed_cost_factor + coalesce(o.cost, 0)
        AS fixed_cost,
    p.transport_cost, ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom, c.region,
    p.demand_km / nullif(p.demand, 0) AS mean_distance_km, p.longest_km AS longest_distance_km,
    coalesce(o.cost, 0) AS opening_cost,
    (
        SELECT coalesce(sum(i.cost ORDER BY i.source), 0) FROM fclocate_data.plan_inbound AS i
        WHERE (i.plan_id, i.site) = (p.plan_id, p.site)
    ) AS inbound_cost,
    c.near_city, CASE WHEN c.near_city IS NOT NULL THEN c.near_city_km END AS near_city_km
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.plan_sites AS p USING (plan_id)
LEFT JOIN fclocate_data.plan_changes AS o USING (plan_id, site)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, p.site);

COMMENT ON VIEW fclocate.open_sites IS 'An open site of a run.';
COMMENT ON COLUMN fclocate.open_sites.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.open_sites.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.open_sites.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.open_sites.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.open_sites.stores IS 'Number of stores that it serves.';
COMMENT ON COLUMN fclocate.open_sites.demand IS 'Units that it ships.';
COMMENT ON COLUMN fclocate.open_sites.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.open_sites.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.open_sites.geom IS 'Position of the site.';
COMMENT ON COLUMN fclocate.open_sites.name IS 'Name of the site, or the town that it is near.';
COMMENT ON COLUMN fclocate.open_sites.region IS 'Its state or province.';
COMMENT ON COLUMN fclocate.open_sites.mean_distance_km IS 'To its stores, weighted by demand.';
COMMENT ON COLUMN fclocate.open_sites.longest_distance_km IS 'To the farthest of them.';
COMMENT ON COLUMN fclocate.open_sites.fixed_cost IS 'Its fixed cost, scaled, and opening_cost.';
COMMENT ON COLUMN fclocate.open_sites.transport_cost IS
    'Cost of serving its stores, inbound_cost included.';
COMMENT ON COLUMN fclocate.open_sites.opening_cost IS 'What is paid to open it; 0 if it exists.';
COMMENT ON COLUMN fclocate.open_sites.inbound_cost IS 'Cost of bringing its goods to it.';
COMMENT ON COLUMN fclocate.open_sites.near_city IS
    'For a site that is named after a small town, the best known city nearby.';
COMMENT ON COLUMN fclocate.open_sites.near_city_km IS 'Distance to that city.';
