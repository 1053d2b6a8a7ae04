-- Register a plan; its flows follow.
INSERT INTO fclocate_data.plans (revision_id, fingerprint)
VALUES (%(revision_id)s, %(fingerprint)s)
RETURNING plan_id
