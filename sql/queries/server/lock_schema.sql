-- Until the transaction ends, be the only one who changes the schema.
SELECT pg_advisory_xact_lock(hashtextextended('fclocate schema', 0))
