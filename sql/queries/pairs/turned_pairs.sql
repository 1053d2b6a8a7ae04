-- The pairs with their sides exchanged, in the columns and the order that a load gives them.
SELECT store_id AS candidate_id, measure, candidate_id AS store_id
FROM fclocate_data.pairs
WHERE input_id = %(input_id)s
ORDER BY pair
