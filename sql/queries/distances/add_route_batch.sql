-- Keep an answer, in case the load is cut short.
INSERT INTO fclocate_data.route_batches (dataset_id, request, answer)
VALUES (%(dataset_id)s, %(request)s, %(answer)s)
ON CONFLICT (dataset_id, request) DO UPDATE SET (answer, created_at) = (excluded.answer, now())
