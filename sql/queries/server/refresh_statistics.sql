-- Bring the index of the stores' ids and the planner's statistics up to date.
DO $$ BEGIN
    LOCK fclocate_data.stores IN SHARE UPDATE EXCLUSIVE MODE NOWAIT;
    -- New stores enter the index here, or else with the server's next vacuum.
    PERFORM brin_summarize_new_values('fclocate_data.stores_by_id');
    -- The planner takes every input to be of the mean size. Among many small ones, it would read
    -- all of a large one for one store, or again for each row of a join. So it is told of 10 inputs
    -- at most.
    IF (SELECT count(*) FROM fclocate_data.inputs WHERE kind = 'stores') > 10 THEN
        ALTER TABLE fclocate_data.stores ALTER input_id SET (n_distinct = 10);
    ELSE
        ALTER TABLE fclocate_data.stores ALTER input_id RESET (n_distinct);
    END IF;
EXCEPTION WHEN lock_not_available OR insufficient_privilege THEN
END $$;

-- Without fresh statistics the planner takes a new million rows for one, and views crawl.
-- The keys are what matters, and sampling geometries is slow.
SET LOCAL default_statistics_target = 15;
ANALYZE (SKIP_LOCKED)
    fclocate_data.datasets, fclocate_data.inputs, fclocate_data.revisions, fclocate_data.runs,
    fclocate_data.aggregations, fclocate_data.stores (input_id, store, store_id),
    fclocate_data.candidates (input_id, site), fclocate_data.boundaries (input_id, area),
    fclocate_data.pairs (input_id), fclocate_data.areas (placement_id, area, code),
    fclocate_data.area_blocks (placement_id, block),
    fclocate_data.clusters (aggregation_id, cluster),
    fclocate_data.cluster_blocks (aggregation_id, block),
    fclocate_data.density_blocks (revision_id, block),
    fclocate_data.density_classes (revision_id, area), fclocate_data.plan_sites (plan_id, site),
    fclocate_data.flow_blocks (plan_id, block), fclocate_data.split_flows (plan_id, store, site),
    fclocate_data.plan_deltas (plan_id, baseline_plan_id, area), fclocate_data.todays (today_id),
    fclocate_data.plan_changes (plan_id, site), fclocate_data.plan_inbound (plan_id, site),
    fclocate_data.existing_sites, fclocate_data.current_sites (revision_id),
    fclocate_data.current_flows (input_id), fclocate_data.demands (input_id),
    fclocate_data.product_shares (input_id), fclocate_data.lanes (input_id),
    fclocate_data.case_labels (input_id, kind), fclocate_data.case_blocks (input_id, period, future),
    fclocate_data.plan_legs (plan_id);
