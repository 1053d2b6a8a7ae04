-- A study's ranges replace the earlier ones of its scenario.
DELETE FROM fclocate_data.scale_ranges
WHERE run_id IN (
    SELECT run_id FROM fclocate_data.runs
    WHERE (revision_id, settings) = (%(revision_id)s, %(settings)s)
)
