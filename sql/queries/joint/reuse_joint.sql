-- A stored roadmap or hedge was asked for again, and so were its runs.
WITH asked AS (
    UPDATE fclocate_data.joints SET asked_at = clock_timestamp() WHERE joint_id = %(joint_id)s
    RETURNING joint_id, asked_at
)
UPDATE fclocate_data.runs AS r SET asked_at = asked.asked_at
FROM asked JOIN fclocate_data.joint_cases AS c USING (joint_id)
WHERE r.run_id = c.run_id
