-- Delete a dataset that has no revision left.
DELETE FROM fclocate_data.datasets WHERE dataset_id = %(dataset_id)s
