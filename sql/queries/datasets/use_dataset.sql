-- Keep the dataset from being dropped while this connection lasts.
SELECT pg_advisory_lock_shared(hashtextextended('fclocate dataset ' || %(dataset)s, 0))
