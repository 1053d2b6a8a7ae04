-- The schemas in which a role may create things, through rights given to everyone.
SELECT nspname AS schema FROM pg_namespace
WHERE has_schema_privilege(%(name)s, oid, 'CREATE') AND nspname NOT LIKE 'pg\_%%'
