-- Each polygon that a point lies in or on; packed.
SELECT string_agg(int4send(p.probe) || int4send(b.area), '')
FROM fclocate_data.boundaries AS b
CROSS JOIN LATERAL (
    SELECT probe FROM pg_temp.probes WHERE ST_Intersects(b.geom, probes.geom) OFFSET 0
) AS p
WHERE b.input_id = %(boundaries_input)s
