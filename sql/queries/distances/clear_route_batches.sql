-- The table is whole, or the map has changed.
DELETE FROM fclocate_data.route_batches WHERE dataset_id = %(dataset_id)s
