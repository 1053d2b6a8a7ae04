CREATE VIEW fclocate_data.joint_runs AS
SELECT
    j.joint_id, j.kind, j.scenario, j.terms, j.status, j.mip_gap, j.model_value, j.lower_bound,
    j.solve_seconds, j.rival_status, j.is_rival_proven, j.rival_sites, j.asked_at, c.run_id,
    c.number, c.name, c.weight, c.rival_cost, c.rival_keeps_rules, c.rival_violations,
    c.other_cost, c.other_keeps_rules, c.other_violations, c.is_other_proven, r.dataset,
    r.is_current, r.is_priced, r.aggregation, r.total_cost, r.change_cost, r.open_sites,
    r.unmet_demand, r.mean_distance_km, r.co2_kg, r.keeps_rules,
    r.unmet_demand + (
        SELECT coalesce(sum(demand ORDER BY site), 0) FROM fclocate_data.plan_sites
        WHERE plan_id = own.plan_id
    ) AS demand,
    newest.joint_id = j.joint_id AS is_latest,
    (
        SELECT nullif(other.joint_id, j.joint_id) FROM fclocate_data.joints AS other
        WHERE (other.revision_id, other.question) = (j.revision_id, j.question)
            AND other.aggregation_id IS NOT DISTINCT FROM j.aggregation_id
        ORDER BY other.asked_at DESC, other.joint_id DESC
        LIMIT 1
    ) AS superseded_by
FROM fclocate_data.joints AS j
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.joint_cases AS c USING (joint_id)
JOIN fclocate_data.runs AS own USING (run_id)
JOIN fclocate.runs AS r USING (run_id)
CROSS JOIN LATERAL (
    SELECT other.joint_id FROM fclocate_data.joints AS other
    JOIN fclocate_data.revisions AS its USING (revision_id)
    WHERE (its.dataset_id, other.kind) = (v.dataset_id, j.kind)
    ORDER BY other.asked_at DESC, other.joint_id DESC
    LIMIT 1
) AS newest;

COMMENT ON VIEW fclocate_data.joint_runs IS
    'Each period or future with its run, and with what is known of its roadmap or hedge.';
