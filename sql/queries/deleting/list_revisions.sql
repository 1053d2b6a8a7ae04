-- Every revision of a dataset, with its runs.
SELECT
    v.revision, v.is_current,
    ARRAY(SELECT run_id FROM fclocate_data.runs WHERE revision_id = v.revision_id) AS runs
FROM fclocate_data.revisions AS v
JOIN fclocate_data.datasets AS d USING (dataset_id)
WHERE d.name = %(dataset)s
ORDER BY v.revision
