-- Wait until no other process is changing the schema.
SELECT pg_advisory_lock(hashtextextended('fclocate schema', 0))
