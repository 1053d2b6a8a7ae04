-- Undo lock_schema.
SELECT pg_advisory_unlock(hashtextextended('fclocate schema', 0))
