-- The products of a loaded demand, in the order that numbers them.
SELECT ARRAY(
    SELECT DISTINCT product COLLATE "C" FROM fclocate_data.product_shares
    WHERE input_id = %(demand_input)s
    ORDER BY 1
)
