-- The load is complete.
DELETE FROM fclocate_data.route_batches WHERE dataset_id = %(dataset_id)s
