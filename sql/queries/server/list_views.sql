-- The columns of every view for users.
SELECT c.relname AS view, a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type
FROM pg_class AS c
JOIN pg_attribute AS a ON a.attrelid = c.oid
WHERE c.relnamespace = 'fclocate'::regnamespace AND c.relkind = 'v'
    AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attname = 'ogc_fid')
    AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attname = 'dataset')
ORDER BY c.relname, a.attnum
