-- How many datasets are stored.
SELECT count(*) FROM fclocate_data.datasets
