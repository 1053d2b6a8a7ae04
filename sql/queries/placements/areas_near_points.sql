-- The km from a point to each part of a polygon that may reach into the box around it; packed.
WITH reached AS MATERIALIZED (
    SELECT area, geom
    FROM fclocate_data.boundaries AS b
    WHERE input_id = %(boundaries_input)s
        AND EXISTS (SELECT FROM pg_temp.probes WHERE probes.geom && b.geom OFFSET 0)
), parts AS MATERIALIZED (
    -- Short edges keep their course when they become great circles.
    SELECT area, part.geom, part.geom::geography AS geog
    FROM reached, ST_Dump(ST_Segmentize(reached.geom, 0.25)) AS part
)
SELECT string_agg(int4send(p.probe) || int4send(parts.area) || float8send(p.km), '')
FROM parts
CROSS JOIN LATERAL (
    SELECT probe, ST_Distance(parts.geog, ST_MakePoint(lon, lat)::geography, false) / 1000 AS km
    FROM pg_temp.probes
    WHERE probes.geom && parts.geom
    OFFSET 0
) AS p
