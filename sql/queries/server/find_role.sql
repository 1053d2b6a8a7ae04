-- A role, and whether `db reader` made it.
SELECT shobj_description(oid, 'pg_authid') IS NOT DISTINCT FROM 'fclocate reader' AS is_reader
FROM pg_roles
WHERE rolname = %(name)s
