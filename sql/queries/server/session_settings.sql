-- For fclocate's own connection only.
SET statement_timeout = 0;  -- a load of millions is one statement
-- The connection waits for solves and for other writers. Not every version has all of these.
SELECT set_config(name, '0', false)
FROM unnest(ARRAY[
    'idle_session_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout',
    'lock_timeout'
]) AS name
WHERE current_setting(name, true) <> '0';
SET jit = off;  -- compiling PostGIS calls costs more than it saves
SET work_mem = '256MB';
SET temp_buffers = '256MB';
SET extra_float_digits = 1;  -- floats as text lose nothing
SET DateStyle = ISO;
SET default_transaction_isolation = 'read committed';
SET client_min_messages = warning;
-- The default compression takes longer than all the rest of storing a polygon.
SELECT set_config(name, 'lz4', false) FROM pg_settings
WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals);
