-- Whether any fclocate has set up this database, and whether this login may see its tables.
SELECT has_schema_privilege(relnamespace, 'USAGE')
FROM pg_class
WHERE relnamespace = to_regnamespace('fclocate_data') AND relname = 'alembic_version'
