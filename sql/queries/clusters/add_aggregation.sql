-- Register a grouping; its members follow.
INSERT INTO fclocate_data.aggregations (revision_id, method, settings, k, boundaries_input)
VALUES (%(revision_id)s, %(method)s, %(settings)s, %(k)s, %(boundaries_input)s)
RETURNING aggregation_id, k
