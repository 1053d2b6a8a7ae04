-- Delete a dataset with all its revisions and runs, once no other command is using it.
SELECT pg_advisory_xact_lock(hashtextextended('fclocate dataset ' || %(dataset)s, 0));

CREATE TEMPORARY TABLE doomed ON COMMIT DROP AS
SELECT r.*
FROM fclocate_data.revisions AS r
JOIN fclocate_data.datasets AS d USING (dataset_id)
WHERE d.name = %(dataset)s;

DELETE FROM fclocate_data.split_flows WHERE plan_id = ANY (ARRAY(
    SELECT plan_id FROM fclocate_data.plans JOIN doomed USING (revision_id)
));
DELETE FROM fclocate_data.flow_blocks WHERE plan_id = ANY (ARRAY(
    SELECT plan_id FROM fclocate_data.plans JOIN doomed USING (revision_id)
));
DELETE FROM fclocate_data.cluster_blocks WHERE aggregation_id = ANY (ARRAY(
    SELECT aggregation_id FROM fclocate_data.aggregations JOIN doomed USING (revision_id)
));
DELETE FROM fclocate_data.density_blocks
WHERE revision_id = ANY (ARRAY(SELECT revision_id FROM doomed));
DELETE FROM fclocate_data.area_blocks WHERE placement_id = ANY (ARRAY(
    SELECT p.placement_id FROM fclocate_data.placements AS p JOIN doomed USING (stores_input)
));
DELETE FROM fclocate_data.stores WHERE input_id = ANY (ARRAY(SELECT stores_input FROM doomed));
DELETE FROM fclocate_data.pairs WHERE input_id = ANY (ARRAY(SELECT pairs_input FROM doomed));
DELETE FROM fclocate_data.datasets WHERE name = %(dataset)s;
