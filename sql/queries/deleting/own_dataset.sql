-- Wait until no other command is using the dataset, and keep them out until the transaction ends.
SELECT pg_advisory_xact_lock(hashtextextended('fclocate dataset ' || %(dataset)s, 0))
