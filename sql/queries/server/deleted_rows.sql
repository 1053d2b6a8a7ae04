-- The tables from which this transaction has deleted rows, the smallest first.
SELECT relname AS name, n_tup_del AS deleted, pg_total_relation_size(relid) AS bytes
FROM pg_stat_xact_user_tables
WHERE schemaname = 'fclocate_data' AND n_tup_del > 0
ORDER BY bytes
