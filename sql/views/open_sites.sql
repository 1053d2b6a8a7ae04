CREATE VIEW fclocate.open_sites AS
SELECT
    r.run_id::bigint << 32 | p.site AS ogc_fid, r.run_id, r.dataset, c.candidate_id, c.name,
    p.stores, p.demand,
    (coalesce(c.fixed_cost, r.default_fixed_cost) + coalesce(z.fixed_cost, 0)) * r.fixed_cost_factor
        + coalesce(o.cost, 0) AS fixed_cost,
    p.transport_cost, ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom, c.region,
    p.demand_km / nullif(p.demand, 0) AS mean_distance_km, p.longest_km AS longest_distance_km,
    coalesce(o.cost, 0) AS opening_cost,
    (
        SELECT coalesce(sum(i.cost ORDER BY i.source), 0) FROM fclocate_data.plan_inbound AS i
        WHERE (i.plan_id, i.site) = (p.plan_id, p.site)
    ) AS inbound_cost,
    c.near_city, CASE WHEN c.near_city IS NOT NULL THEN c.near_city_km END AS near_city_km,
    z.size, use.throughput, use.capacity,
    100 * use.throughput / nullif(use.capacity, 0) AS capacity_pct,
    100 * p.demand / (
        SELECT nullif(sum(demand ORDER BY site) + min(unmet_demand), 0)
        FROM fclocate_data.plan_sites JOIN fclocate_data.plans USING (plan_id)
        WHERE plan_id = r.plan_id
    ) AS demand_pct,
    p.stock_cost, p.co2_kg
FROM fclocate_data.run_inputs AS r
JOIN fclocate_data.plan_sites AS p USING (plan_id)
LEFT JOIN fclocate_data.plan_changes AS o USING (plan_id, site)
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, p.site)
LEFT JOIN fclocate_data.sizes AS z ON (z.input_id, z.number) = (r.sizes_input, p.size)
CROSS JOIN LATERAL (
    SELECT
        coalesce(p.throughput, p.demand) AS throughput,
        CASE WHEN NOT r.settings ? 'ignore_capacity'
            THEN least(coalesce((r.settings ->> 'capacity')::float8, c.capacity), z.capacity)
        END AS capacity
) AS use;

COMMENT ON VIEW fclocate.open_sites IS 'An open site of a run.';
COMMENT ON COLUMN fclocate.open_sites.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.open_sites.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.open_sites.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.open_sites.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.open_sites.stores IS 'Number of stores that it serves.';
COMMENT ON COLUMN fclocate.open_sites.demand IS 'Units that it ships to stores.';
COMMENT ON COLUMN fclocate.open_sites.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.open_sites.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.open_sites.geom IS 'Position of the site.';
COMMENT ON COLUMN fclocate.open_sites.name IS 'Name of the site, or the town that it is near.';
COMMENT ON COLUMN fclocate.open_sites.region IS 'Its state or province.';
COMMENT ON COLUMN fclocate.open_sites.mean_distance_km IS 'To its stores, weighted by demand.';
COMMENT ON COLUMN fclocate.open_sites.longest_distance_km IS 'To the farthest of them.';
COMMENT ON COLUMN fclocate.open_sites.fixed_cost IS
    'Its own fixed cost and its size''s, scaled; and opening_cost.';
COMMENT ON COLUMN fclocate.open_sites.transport_cost IS
    'Cost of serving its stores, with all the legs that bring their goods.';
COMMENT ON COLUMN fclocate.open_sites.opening_cost IS
    'What is paid to open it; 0 if it exists, or was open in the period before.';
COMMENT ON COLUMN fclocate.open_sites.inbound_cost IS 'Cost of bringing goods to it from sources.';
COMMENT ON COLUMN fclocate.open_sites.near_city IS
    'For a site that is named after a small town, the best known city nearby.';
COMMENT ON COLUMN fclocate.open_sites.near_city_km IS 'Distance to that city.';
COMMENT ON COLUMN fclocate.open_sites.size IS 'The size that it takes; null if it has none.';
COMMENT ON COLUMN fclocate.open_sites.throughput IS 'Units that it ships to stores and to sites.';
COMMENT ON COLUMN fclocate.open_sites.capacity IS
    'The tighter of its own and its size''s; null for no limit.';
COMMENT ON COLUMN fclocate.open_sites.capacity_pct IS 'throughput as a percentage of capacity.';
COMMENT ON COLUMN fclocate.open_sites.demand_pct IS
    'demand as a percentage of all, with any that is sent direct.';
COMMENT ON COLUMN fclocate.open_sites.stock_cost IS
    'What the stock for its throughput costs; null if the run counts none.';
COMMENT ON COLUMN fclocate.open_sites.co2_kg IS
    'The CO2 of its being open, without its flows''; null if the run counts none.';
