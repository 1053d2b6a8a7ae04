-- How many more flows than one the stores have today, in all.
SELECT count(*) - count(DISTINCT store) FROM fclocate_data.current_flows
WHERE input_id = %(own_stores_input)s
