-- A grouping that is already stored.
SELECT aggregation_id, k FROM fclocate_data.aggregations
WHERE (revision_id, method, settings) = (%(revision_id)s, %(method)s, %(settings)s)
