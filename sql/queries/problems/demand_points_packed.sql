-- A range of the stores or clusters, packed. A missing position is NaN.
SELECT string_agg(
    int4send(point) || float8send(demand)
        || float8send(coalesce(ST_Y(geom), 'NaN')) || float8send(coalesce(ST_X(geom), 'NaN')),
    ''
)
FROM fclocate_data.demand_points(%(stores_input)s, %(aggregation_id)s)
WHERE point >= %(first)s AND point < %(end)s
