CREATE VIEW fclocate.changes_from_today AS
SELECT
    r.run_id::bigint << 32 | c.site AS ogc_fid, r.run_id, r.dataset, c.candidate_id, c.name,
    c.region,
    CASE
        WHEN changed.opens THEN 'opened' WHEN NOT changed.opens THEN 'closed'
        WHEN after.size <> before.size OR lower(stated.size) <> lower(new.size) THEN 'resized'
        ELSE 'kept'
    END AS change,
    CASE WHEN t.plan_id IS NOT NULL THEN coalesce(before.demand, 0) END AS today_demand,
    coalesce(after.demand, 0) AS demand, coalesce(changed.cost, 0) AS change_cost,
    ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom,
    coalesce(old.size, stated.size) AS today_size, new.size, before.stores AS today_stores,
    before.demand_km / nullif(before.demand, 0) AS today_mean_distance_km,
    CASE WHEN before.site IS NOT NULL THEN
        (coalesce(c.fixed_cost, r.default_fixed_cost) + coalesce(old.fixed_cost, 0))
            * r.fixed_cost_factor
    END AS today_fixed_cost,
    before.transport_cost AS today_transport_cost,
    100 * before.demand / (
        SELECT nullif(sum(demand ORDER BY site) + min(unmet_demand), 0)
        FROM fclocate_data.plan_sites JOIN fclocate_data.plans USING (plan_id)
        WHERE plan_id = t.plan_id
    ) AS today_demand_pct,
    before.stock_cost AS today_stock_cost, before.co2_kg AS today_co2_kg
FROM fclocate_data.run_inputs AS r
CROSS JOIN LATERAL (
    SELECT site FROM fclocate_data.plan_sites WHERE plan_id = r.plan_id
    UNION
    SELECT site FROM fclocate_data.plan_changes WHERE plan_id = r.plan_id
) AS either
JOIN fclocate_data.candidates AS c ON (c.input_id, c.site) = (r.candidates_input, either.site)
LEFT JOIN fclocate_data.todays AS t USING (today_id)
LEFT JOIN fclocate_data.plan_sites AS before ON (before.plan_id, before.site) = (t.plan_id, c.site)
LEFT JOIN fclocate_data.plan_sites AS after ON (after.plan_id, after.site) = (r.plan_id, c.site)
LEFT JOIN fclocate_data.plan_changes AS changed
    ON (changed.plan_id, changed.site) = (r.plan_id, c.site)
LEFT JOIN fclocate_data.sizes AS old ON (old.input_id, old.number) = (r.sizes_input, before.size)
LEFT JOIN fclocate_data.sizes AS new ON (new.input_id, new.number) = (r.sizes_input, after.size)
-- Where today's network cannot be costed, a size that was stated is still known.
LEFT JOIN LATERAL (SELECT c.current_size AS size) AS stated
    ON t.plan_id IS NULL AND r.sizes_input IS NOT NULL AND changed.opens IS NOT TRUE
WHERE (
    r.today_id IS NOT NULL OR r.revision_id IN (SELECT revision_id FROM fclocate_data.existing_sites)
) AND r.run_id NOT IN (
    SELECT run_id FROM fclocate_data.joint_cases JOIN fclocate_data.joints USING (joint_id)
    WHERE kind = 'roadmap' AND number > 1
);

COMMENT ON VIEW fclocate.changes_from_today IS
    'A site that exists today or is open in a run, if today''s network is known. The later '
    'periods of a roadmap are in fclocate.roadmap_sites instead.';
COMMENT ON COLUMN fclocate.changes_from_today.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.changes_from_today.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.changes_from_today.run_id IS 'The run, as in fclocate.runs.';
COMMENT ON COLUMN fclocate.changes_from_today.candidate_id IS 'Id of the site.';
COMMENT ON COLUMN fclocate.changes_from_today.name IS 'Name of the site.';
COMMENT ON COLUMN fclocate.changes_from_today.region IS 'Its state or province.';
COMMENT ON COLUMN fclocate.changes_from_today.change IS 'opened, closed, resized or kept.';
COMMENT ON COLUMN fclocate.changes_from_today.today_demand IS
    'Units that it ships today; null if today''s network cannot be costed.';
COMMENT ON COLUMN fclocate.changes_from_today.demand IS 'Units that it ships in the run.';
COMMENT ON COLUMN fclocate.changes_from_today.change_cost IS 'What opening or closing it costs.';
COMMENT ON COLUMN fclocate.changes_from_today.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.changes_from_today.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.changes_from_today.geom IS 'Position of the site.';
COMMENT ON COLUMN fclocate.changes_from_today.today_size IS
    'Its size today, as stated or assumed; null without sizes.';
COMMENT ON COLUMN fclocate.changes_from_today.size IS 'Its size in the run.';
COMMENT ON COLUMN fclocate.changes_from_today.today_stores IS
    'Number of stores that it serves today. This and the next are null for a new site, or if '
    'today''s network cannot be costed.';
COMMENT ON COLUMN fclocate.changes_from_today.today_mean_distance_km IS
    'Their mean distance, weighted by demand.';
COMMENT ON COLUMN fclocate.changes_from_today.today_fixed_cost IS
    'Its fixed cost today, at the run''s scale.';
COMMENT ON COLUMN fclocate.changes_from_today.today_transport_cost IS
    'The cost of what it ships today, as in fclocate.open_sites.';
COMMENT ON COLUMN fclocate.changes_from_today.today_demand_pct IS
    'Its percentage of all demand today.';
COMMENT ON COLUMN fclocate.changes_from_today.today_stock_cost IS
    'Its stock_cost today, as in fclocate.open_sites.';
COMMENT ON COLUMN fclocate.changes_from_today.today_co2_kg IS 'Its own CO2 today, likewise.';
