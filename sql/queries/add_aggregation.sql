-- Register a grouping; its members follow.
INSERT INTO fclocate_data.aggregations (revision_id, method, settings, k)
VALUES (%(revision_id)s, %(method)s, %(settings)s, %(k)s)
RETURNING aggregation_id, k
