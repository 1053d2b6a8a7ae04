-- Delete these runs and revisions of a dataset, and the results that only they used. The tables
-- that grow with the stores have no foreign keys, so each is cleared here.
DELETE FROM fclocate_data.runs WHERE run_id = ANY (%(run_ids)s::integer[]);

DELETE FROM fclocate_data.joints AS j
USING fclocate_data.revisions AS v
WHERE v.revision_id = j.revision_id AND v.dataset_id = %(dataset_id)s
    AND NOT EXISTS (SELECT FROM fclocate_data.joint_cases WHERE joint_id = j.joint_id);

DELETE FROM fclocate_data.todays AS t
USING fclocate_data.revisions AS v
WHERE v.revision_id = t.revision_id AND v.dataset_id = %(dataset_id)s
    AND NOT EXISTS (SELECT FROM fclocate_data.runs WHERE today_id = t.today_id);

WITH plans AS (
    DELETE FROM fclocate_data.plans AS p
    USING fclocate_data.revisions AS v
    WHERE v.revision_id = p.revision_id AND v.dataset_id = %(dataset_id)s
        AND NOT EXISTS (SELECT FROM fclocate_data.runs WHERE plan_id = p.plan_id)
        AND NOT EXISTS (
            SELECT FROM fclocate_data.todays WHERE p.plan_id IN (plan_id, reassigned_plan_id)
        )
    RETURNING plan_id
), legs AS (
    DELETE FROM fclocate_data.plan_legs WHERE plan_id = ANY (ARRAY(TABLE plans))
), deltas AS (
    DELETE FROM fclocate_data.plan_deltas
    WHERE plan_id IN (TABLE plans) OR baseline_plan_id IN (TABLE plans)
), splits AS (
    DELETE FROM fclocate_data.split_flows WHERE plan_id = ANY (ARRAY(TABLE plans))
)
DELETE FROM fclocate_data.flow_blocks WHERE plan_id = ANY (ARRAY(TABLE plans));

WITH revisions AS (
    DELETE FROM fclocate_data.revisions
    WHERE dataset_id = %(dataset_id)s AND revision = ANY (%(revisions)s::integer[])
    RETURNING revision_id
), densities AS (
    DELETE FROM fclocate_data.density_blocks WHERE revision_id = ANY (ARRAY(TABLE revisions))
)
DELETE FROM fclocate_data.cluster_blocks WHERE aggregation_id = ANY (ARRAY(
    SELECT aggregation_id FROM fclocate_data.aggregations JOIN revisions USING (revision_id)
));

WITH placements AS (
    DELETE FROM fclocate_data.placements AS p
    USING fclocate_data.inputs AS i
    WHERE i.input_id = coalesce(p.stores_input, p.boundaries_input)
        AND i.dataset_id = %(dataset_id)s
        -- One that sorts a remaining revision's stores into a further level stays too.
        AND NOT EXISTS (
            SELECT FROM fclocate_data.revisions AS v
            WHERE v.dataset_id = i.dataset_id AND (
                v.placement_id = p.placement_id
                OR v.stores_input = p.stores_input
                AND p.boundaries_input IN (SELECT value::integer FROM jsonb_each_text(v.levels))
            )
        )
    RETURNING placement_id
)
DELETE FROM fclocate_data.area_blocks WHERE placement_id = ANY (ARRAY(TABLE placements));
