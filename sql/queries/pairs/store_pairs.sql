-- From the staging table.
INSERT INTO fclocate_data.pairs (input_id, pair, store_id, candidate_id, measure, minutes)
SELECT %(input_id)s, record, store_id, candidate_id, measure, minutes FROM pg_temp.staged
