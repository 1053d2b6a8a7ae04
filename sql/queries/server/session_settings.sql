-- For fclocate's own connection only.
SET jit = off;  -- compiling PostGIS calls costs more than it saves
SET work_mem = '256MB';
SET temp_buffers = '256MB';
SET extra_float_digits = 1;  -- floats as text lose nothing
SET DateStyle = ISO;
SET default_transaction_isolation = 'read committed';
SET client_min_messages = warning;
