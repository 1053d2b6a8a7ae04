-- The largest legs of each kind that can be drawn, the largest first.
SELECT
    product, from_kind, from_id, to_kind, to_id, quantity, cost,
    ST_Y(ST_StartPoint(geom)) AS from_lat, ST_X(ST_StartPoint(geom)) AS from_lon,
    ST_Y(ST_EndPoint(geom)) AS lat, ST_X(ST_EndPoint(geom)) AS lon
FROM (
    SELECT *, row_number() OVER (PARTITION BY from_kind, to_kind ORDER BY quantity DESC) AS rank
    FROM fclocate.flows
    WHERE run_id = %(run_id)s AND geom IS NOT NULL
) AS ranked
WHERE rank <= %(most)s
ORDER BY quantity DESC, ogc_fid
