-- The login to hand to other tools: this one if it is a reader, or else the last that was made.
SELECT rolname FROM pg_roles
WHERE shobj_description(oid, 'pg_authid') = 'fclocate reader'
    AND has_schema_privilege(oid, 'fclocate', 'USAGE')
ORDER BY rolname = current_user DESC, oid DESC
LIMIT 1
