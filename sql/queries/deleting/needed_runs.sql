-- Those of these runs that some other run is compared with, or shares a roadmap or a hedge with,
-- directly or through one of them.
WITH RECURSIVE needs (run_id, needed) AS (
    SELECT run_id, baseline_run_id FROM fclocate_data.baselines
    WHERE revision_id IN (
        SELECT revision_id FROM fclocate_data.runs WHERE run_id = ANY (%(run_ids)s::integer[])
    )
    UNION ALL SELECT run_id, best_run_id FROM fclocate_data.alternatives
    UNION ALL SELECT run_id, scenario_run_id FROM fclocate_data.regrets
    UNION ALL SELECT from_run_id, to_run_id FROM fclocate_data.compared_runs
    UNION ALL SELECT to_run_id, from_run_id FROM fclocate_data.compared_runs
    UNION ALL SELECT one.run_id, other.run_id FROM fclocate_data.joint_cases AS one
    JOIN fclocate_data.joint_cases AS other USING (joint_id)
    WHERE other.run_id = ANY (%(run_ids)s::integer[]) AND one.run_id <> other.run_id
), kept (run_id, for_run_id) AS (
    SELECT needed, run_id FROM needs WHERE run_id <> ALL (%(run_ids)s::integer[])
    UNION
    SELECT needs.needed, kept.for_run_id FROM needs JOIN kept USING (run_id)
)
SELECT run_id, min(for_run_id) AS for_run_id
FROM kept
WHERE run_id = ANY (%(run_ids)s::integer[])
GROUP BY run_id
ORDER BY run_id
