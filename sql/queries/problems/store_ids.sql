-- The ids and names of some stores, by their numbers.
SELECT store_id, name FROM fclocate_data.stores
WHERE input_id = %(stores_input)s AND store = ANY (%(stores)s)
ORDER BY store
