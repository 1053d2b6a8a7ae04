-- The pairs, in the columns and the order that a load gives them.
SELECT candidate_id, measure, minutes, store_id FROM fclocate_data.pairs
WHERE input_id = %(input_id)s
ORDER BY pair
