CREATE FUNCTION fclocate_data.plain_name(name text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN btrim(regexp_replace(
    lower(regexp_replace(normalize(name, NFKD), '[\u0300-\u036f]', '', 'g')),
    '[[:space:][:punct:]\u2019]+', ' ', 'g'
));

COMMENT ON FUNCTION fclocate_data.plain_name IS
    'A place name without case, accents or punctuation, so that two spellings compare equal.';
