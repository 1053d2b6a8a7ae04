-- Each product's share of each store's demand, packed product by product.
SELECT string_agg(int4send(store) || int4send(place::integer - 1) || float8send(share), '')
FROM fclocate_data.product_shares AS m
JOIN fclocate_data.stores AS s USING (store_id)
JOIN unnest(%(products)s::text[]) WITH ORDINALITY AS p (product, place) USING (product)
WHERE (m.input_id, s.input_id) = (%(demand_input)s, %(stores_input)s)
    AND (share > 0 OR %(with_zeros)s)
GROUP BY place
