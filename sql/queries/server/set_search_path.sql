-- Find PostGIS's names, and nothing of the user's.
SELECT set_config('search_path', quote_ident(%(schema)s), %(is_pooled)s)
