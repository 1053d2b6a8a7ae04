-- What a role may fill the disk with, through rights that PostgreSQL gives to everyone.
SELECT
    has_database_privilege(%(name)s, current_database(), 'TEMPORARY') AS temporary_tables,
    bool_or(has_function_privilege(%(name)s, oid, 'EXECUTE')) AS large_objects
FROM pg_proc
WHERE pronamespace = 'pg_catalog'::regnamespace
    AND proname IN ('lo_creat', 'lo_create', 'lo_from_bytea')
