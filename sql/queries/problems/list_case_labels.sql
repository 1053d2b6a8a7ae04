-- The periods, futures and products of a loaded demand that keeps cases apart, each kind in order.
SELECT kind, name, probability FROM fclocate_data.case_labels
WHERE input_id = %(demand_input)s
ORDER BY kind, place
