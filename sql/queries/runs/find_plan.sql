-- A stored plan with these sites under this scenario.
SELECT plan_id FROM fclocate_data.plans
WHERE (revision_id, fingerprint) = (%(revision_id)s, %(fingerprint)s)
