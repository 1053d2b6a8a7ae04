-- What is known of every store is kept in blocks: a row has arrays for 64 stores. That is ten times
-- quicker to write than a row for each, and a block is small enough to stay uncompressed in its
-- page. A store's value is array[place_of(store)] in the block block_of(store). The planner inlines
-- these functions, so they cost nothing.
CREATE FUNCTION fclocate_data.block_of(store integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN store >> 6;

CREATE FUNCTION fclocate_data.place_of(store integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (store & 63) + 1;

CREATE FUNCTION fclocate_data.store_at(block integer, place integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN (block << 6) + place - 1;

CREATE FUNCTION fclocate_data.block_size() RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 64;

-- The binary form of an array, without its header of 20 bytes.
CREATE FUNCTION fclocate_data.packed(numbers integer[]) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE RETURN substr(array_send(numbers), 21);

-- Readers of the views call these, also on a server that grants nothing by default.
GRANT EXECUTE ON FUNCTION
    fclocate_data.block_of, fclocate_data.place_of, fclocate_data.store_at, fclocate_data.block_size
TO PUBLIC;
