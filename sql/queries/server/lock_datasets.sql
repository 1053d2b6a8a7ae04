-- Keep every load out until the transaction ends.
LOCK TABLE fclocate_data.datasets IN EXCLUSIVE MODE
