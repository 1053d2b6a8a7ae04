-- A row of the aggregations view.
SELECT dataset, aggregation_id, aggregation, k, seed, demand_km
FROM fclocate.aggregations
WHERE aggregation_id = %(aggregation_id)s
