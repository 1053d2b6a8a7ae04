-- What the input itself says comes first; `header` is that of its column of states.
UPDATE fclocate_data.candidates AS c
SET name = coalesce(c.name, found.name),
    region = coalesce(c.attributes ->> %(header)s::text, found.region)
FROM unnest(%(sites)s::integer[], %(names)s::text[], %(regions)s::text[])
    AS found (site, name, region)
WHERE c.input_id = %(candidates_input)s AND c.site = found.site
