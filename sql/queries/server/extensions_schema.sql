-- Where to put an extension. Supabase keeps them in `extensions`, as it serves `public` on the web.
SELECT coalesce(
    (
        SELECT nspname::text FROM pg_namespace
        WHERE nspname = 'extensions' AND has_schema_privilege(oid, 'USAGE')
    ),
    'public'
)
