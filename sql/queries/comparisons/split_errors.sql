-- Hillsman and Rhoda's sources A and B: each flow's error, by whether its cluster contains its
-- site. It does if the site lies in its polygon, or no farther from its centre than a member.
WITH sites AS MATERIALIZED (
    SELECT
        s.site, s.geom::geography AS geog,
        ARRAY(
            SELECT b.code FROM fclocate_data.boundaries AS b
            WHERE b.input_id = a.boundaries_input AND ST_Intersects(b.geom, s.geom)
        ) AS lies_in
    FROM fclocate_data.candidates AS s, fclocate_data.aggregations AS a
    WHERE s.input_id = %(candidates_input)s AND s.site = ANY (%(open_sites)s::integer[])
        AND a.aggregation_id = %(aggregation_id)s
), flows AS MATERIALIZED (
    SELECT
        f.error,
        c.name = ANY (s.lies_in)
            OR ST_Distance(c.geom::geography, s.geog, false) / 1000 <= c.radius_km + 1e-9
            AS contains
    FROM unnest(%(clusters)s::integer[], %(sites)s::integer[], %(errors)s::double precision[])
        AS f (cluster, site, error)
    JOIN fclocate_data.clusters AS c USING (cluster)
    LEFT JOIN sites AS s USING (site)
    WHERE c.aggregation_id = %(aggregation_id)s
)
SELECT
    coalesce(sum(error) FILTER (WHERE contains IS NOT TRUE), 0) AS error_a,
    coalesce(sum(error) FILTER (WHERE contains), 0) AS error_b
FROM flows
