-- Register a plan; its flows follow.
INSERT INTO fclocate_data.plans (revision_id, fingerprint, violations)
VALUES (%(revision_id)s, %(fingerprint)s, %(violations)s)
RETURNING plan_id
