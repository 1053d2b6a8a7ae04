-- The runs of the best stored answer to a roadmap's or a hedge's question, in order.
SELECT ARRAY(
    SELECT run_id FROM fclocate_data.joint_cases WHERE joint_id = j.joint_id ORDER BY number
)
FROM fclocate_data.joints AS j
WHERE (revision_id, question) = (%(revision_id)s, %(question)s)
    AND aggregation_id IS NOT DISTINCT FROM %(aggregation_id)s
ORDER BY model_value, joint_id DESC
LIMIT 1
