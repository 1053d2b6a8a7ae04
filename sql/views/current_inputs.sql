CREATE VIEW fclocate_data.current_inputs AS
SELECT d.name AS dataset, r.*
FROM fclocate_data.revisions AS r
JOIN fclocate_data.datasets AS d USING (dataset_id)
WHERE r.is_current;

COMMENT ON VIEW fclocate_data.current_inputs IS 'The current revision of each dataset.';
