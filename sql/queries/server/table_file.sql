-- The number of a table's file, which changes when the table is rewritten, and its size.
SELECT pg_relation_filenode(oid) AS file, pg_total_relation_size(oid) AS bytes
FROM pg_class
WHERE relnamespace = 'fclocate_data'::regnamespace AND relname = %(name)s
