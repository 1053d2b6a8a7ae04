-- Make the dataset if it is new, and be its only writer until the transaction ends.
INSERT INTO fclocate_data.datasets AS d (name) VALUES (%(dataset)s)
ON CONFLICT (name) DO UPDATE SET created_at = d.created_at
RETURNING dataset_id
