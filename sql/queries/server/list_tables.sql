-- fclocate's tables, with their columns and the tables they refer to.
SELECT
    c.relname AS name,
    array_agg(a.attname::text ORDER BY a.attname) AS columns,
    coalesce(array_agg(a.attname::text) FILTER (WHERE a.attidentity <> ''), '{}') AS serials,
    ARRAY(
        SELECT parent.relname::text
        FROM pg_constraint AS k
        JOIN pg_class AS parent ON parent.oid = k.confrelid
        WHERE k.conrelid = c.oid AND parent.oid <> c.oid
    ) AS parents
FROM pg_class AS c
JOIN pg_attribute AS a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
WHERE c.relnamespace = 'fclocate_data'::regnamespace AND c.relkind = 'r'
    AND c.relname <> 'alembic_version'
GROUP BY c.oid, c.relname
ORDER BY c.relname
