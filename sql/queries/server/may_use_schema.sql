-- A grant without the right to give it only draws a warning, so ask what came of it.
SELECT has_schema_privilege(%(name)s, %(schema)s, 'USAGE')
