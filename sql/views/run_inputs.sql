CREATE VIEW fclocate_data.run_inputs AS
SELECT
    r.run_id, d.name AS dataset, r.scenario, coalesce(a.method, 'none') AS aggregation,
    r.fixed_cost_scale, r.plan_id, r.aggregation_id, v.revision_id, v.dataset_id, v.revision,
    v.is_current, v.stores_input, v.candidates_input, v.boundaries_input, v.pairs_input,
    v.placement_id, v.levels, v.created_at, v.sources_input,
    r.fixed_cost_scale * r.is_priced::integer AS fixed_cost_factor,
    coalesce((r.settings ->> 'fixed_cost')::double precision, 0) AS default_fixed_cost,
    r.today_id, v.sizes_input, r.settings
FROM fclocate_data.runs AS r
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id)
LEFT JOIN fclocate_data.aggregations AS a USING (aggregation_id);

COMMENT ON VIEW fclocate_data.run_inputs IS 'Each run with the inputs that it was solved on.';
