-- Keep the dataset from being dropped or pruned: during this session or, behind a pooler, this
-- transaction.
SELECT CASE WHEN %(is_pooled)s THEN pg_advisory_xact_lock_shared(key)
    ELSE pg_advisory_lock_shared(key) END
FROM hashtextextended('fclocate dataset ' || %(dataset)s, 0) AS key
