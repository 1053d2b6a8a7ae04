-- The last migration that ran.
SELECT version_num FROM fclocate_data.alembic_version
