-- The columns of a table or view, with their places in its primary key.
SELECT
    n.nspname AS schema, c.relname AS relation, a.attname AS name, t.typname AS type,
    array_position(k.conkey, a.attnum) AS key_place
FROM pg_class AS c
JOIN pg_namespace AS n ON n.oid = c.relnamespace
JOIN pg_attribute AS a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
JOIN pg_type AS t ON t.oid = a.atttypid
LEFT JOIN pg_constraint AS k ON k.conrelid = c.oid AND k.contype = 'p'
WHERE c.oid = to_regclass(%(name)s) AND c.relkind IN ('r', 'v', 'm', 'p', 'f')
ORDER BY a.attnum
