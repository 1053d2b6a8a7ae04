-- The stores that have no loaded demand, and the ids of that which no store has.
SELECT
    coalesce(array_agg(store ORDER BY store) FILTER (WHERE number IS NULL), '{}') AS stores,
    coalesce(array_agg(store_id ORDER BY number) FILTER (WHERE store IS NULL), '{}') AS ids
FROM (SELECT store, store_id FROM fclocate_data.stores WHERE input_id = %(own_stores_input)s) AS s
FULL JOIN (
    SELECT number, store_id FROM fclocate_data.demands WHERE input_id = %(demand_input)s
) AS d USING (store_id)
