-- Whether any fclocate has set up this database.
SELECT to_regclass('fclocate_data.alembic_version') IS NOT NULL
