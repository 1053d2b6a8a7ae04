-- Great-circle kilometres from every site to every store or cluster: a packed row for each site.
-- The arc between unit vectors is ST_Distance on the sphere, in half the time.
WITH places AS (
    SELECT is_site, number, cosd(lat) * cosd(lon) AS x, cosd(lat) * sind(lon) AS y, sind(lat) AS z
    FROM (
        SELECT false AS is_site, point AS number, geom
        FROM fclocate_data.demand_points(%(stores_input)s, %(aggregation_id)s)
        UNION ALL
        SELECT true, site, geom FROM fclocate_data.candidates WHERE input_id = %(candidates_input)s
    ) AS both_kinds, ST_Y(geom) AS lat, ST_X(geom) AS lon
), points AS MATERIALIZED (
    SELECT x, y, z FROM places WHERE NOT is_site ORDER BY number
)
SELECT (
    SELECT string_agg(float8send(2 * 6371.008771415059::float8 * atan2(
        sqrt((p.x - s.x) * (p.x - s.x) + (p.y - s.y) * (p.y - s.y) + (p.z - s.z) * (p.z - s.z)),
        sqrt((p.x + s.x) * (p.x + s.x) + (p.y + s.y) * (p.y + s.y) + (p.z + s.z) * (p.z + s.z))
    )), '')
    FROM points AS p
)
FROM (SELECT * FROM places WHERE is_site ORDER BY number) AS s
