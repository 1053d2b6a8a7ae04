-- Each polygon that a box meets, and whether it holds all of the box; packed.
SELECT string_agg(int4send(p.probe) || int4send(b.area) || boolsend(p.is_within), '')
FROM fclocate_data.boundaries AS b
CROSS JOIN LATERAL (
    SELECT probe, ST_ContainsProperly(b.geom, probes.geom) AS is_within
    FROM pg_temp.probes
    WHERE ST_Intersects(b.geom, probes.geom)
    OFFSET 0
) AS p
WHERE b.input_id = %(boundaries_input)s
