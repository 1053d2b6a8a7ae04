-- An answer of the routing server from an unfinished load.
SELECT answer FROM fclocate_data.route_batches
WHERE (dataset_id, request) = (%(dataset_id)s, %(request)s)
    AND created_at > now() - interval '1 day'
