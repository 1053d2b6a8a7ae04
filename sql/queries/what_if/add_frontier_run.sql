-- Put a run on its dataset's frontier. Only the other counts of the same question stay there.
DELETE FROM fclocate_data.frontier_runs AS f
USING fclocate_data.runs AS old, fclocate_data.revisions AS v, fclocate_data.runs AS new
WHERE old.run_id = f.run_id AND v.revision_id = old.revision_id AND v.dataset_id = %(dataset_id)s
    AND new.run_id = %(run_id)s
    AND (
        (old.revision_id, old.fixed_cost_scale, old.settings - 'site_count')
            <> (new.revision_id, new.fixed_cost_scale, new.settings - 'site_count')
        OR old.settings = new.settings
    );

INSERT INTO fclocate_data.frontier_runs (run_id) VALUES (%(run_id)s);
