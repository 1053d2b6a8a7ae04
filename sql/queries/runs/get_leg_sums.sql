-- A run's flows, summed for each kind of leg and each product.
SELECT
    from_kind, to_kind, product, count(*) AS legs, sum(quantity) AS quantity,
    sum(quantity * distance_km) / sum(quantity) AS mean_km, sum(cost) AS cost
FROM fclocate.flows
WHERE run_id = %(run_id)s
GROUP BY 1, 2, 3
ORDER BY from_kind DESC, to_kind, product
