-- Every dataset.
SELECT dataset, revision, stores, candidates, municipalities, runs, loaded_at
FROM fclocate.datasets
ORDER BY dataset
