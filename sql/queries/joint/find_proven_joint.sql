-- A stored roadmap or hedge that answers this question to the gap asked, and leaves no doubt that
-- more time could settle.
SELECT joint_id FROM fclocate_data.joints AS j
WHERE (revision_id, question, solver, formulation)
        = (%(revision_id)s, %(question)s, %(solver)s, %(formulation)s)
    AND aggregation_id IS NOT DISTINCT FROM %(aggregation_id)s
    AND status = 'optimal' AND is_complete AND mip_gap <= %(mip_gap)s
    AND NOT EXISTS (
        SELECT FROM fclocate_data.joint_cases
        JOIN fclocate.runs AS r USING (run_id)
        WHERE joint_id = j.joint_id AND r.k IS NOT NULL AND r.violations ? 'unknown'
    )
ORDER BY asked_at DESC, joint_id DESC
LIMIT 1
