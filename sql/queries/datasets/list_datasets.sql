-- Every dataset.
SELECT dataset, revision, stores, candidates, municipalities, runs, loaded_at, sources
FROM fclocate.datasets
ORDER BY dataset
