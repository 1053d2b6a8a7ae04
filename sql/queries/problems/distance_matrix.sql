-- Great-circle kilometres from every site to every store or cluster, packed site by site.
WITH points AS MATERIALIZED (
    SELECT point, geom::geography AS geog
    FROM fclocate_data.demand_points(%(stores_input)s, %(aggregation_id)s)
), sites AS MATERIALIZED (
    SELECT site, geom::geography AS geog
    FROM fclocate_data.candidates
    WHERE input_id = %(candidates_input)s
)
SELECT (
    SELECT string_agg(
        int4send(site) || int4send(point)
            || float8send(ST_Distance(sites.geog, points.geog, use_spheroid => false) / 1000),
        ''
    )
    FROM points
)
FROM sites
