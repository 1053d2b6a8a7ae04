CREATE FUNCTION fclocate_data.names_area(said text, code text, name text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ltrim(said, '0') = ltrim(code, '0')
    -- Brazil's codes often come without their check digit.
    OR (length(code) = 7 AND said = left(code, 6))
    OR replace(fclocate_data.plain_name(name), ' ', '') IN (
        replace(fclocate_data.plain_name(said), ' ', ''),
        -- "Campinas - SP"
        replace(regexp_replace(fclocate_data.plain_name(said), ' [a-z]{2}$', ''), ' ', '')
    ) IS TRUE;

COMMENT ON FUNCTION fclocate_data.names_area IS
    'Whether what a store says of its municipality is this code or this name.';
