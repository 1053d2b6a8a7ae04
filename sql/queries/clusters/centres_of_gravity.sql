-- A cluster sits at the normalised, demand-weighted mean of its stores' unit vectors; unweighted
-- if it has no demand. atan2 needs no normalising.
WITH members AS MATERIALIZED (
    SELECT cluster, demand, store, across * cos(lon) AS x, across * sin(lon) AS y, z
    FROM (
        SELECT cluster, demand, store, lon, cos(lat) AS across, sin(lat) AS z
        FROM (
            SELECT
                m.cluster[fclocate_data.place_of(s.store)] AS cluster, s.demand, s.store,
                radians(ST_Y(s.geom)) AS lat, radians(ST_X(s.geom)) AS lon
            FROM fclocate_data.stores AS s
            JOIN fclocate_data.cluster_blocks AS m ON m.block = fclocate_data.block_of(s.store)
            WHERE s.input_id = %(stores_input)s AND m.aggregation_id = %(aggregation_id)s
            OFFSET 0
        ) AS angles
        OFFSET 0
    ) AS halves
), sums AS (
    SELECT
        cluster, count(*) AS stores, sum(demand) AS demand, min(store) AS first_store,
        coalesce(sum(demand * x) / nullif(sum(demand), 0), sum(x) / count(*)) AS x,
        coalesce(sum(demand * y) / nullif(sum(demand), 0), sum(y) / count(*)) AS y,
        coalesce(sum(demand * z) / nullif(sum(demand), 0), sum(z) / count(*)) AS z
    FROM members
    GROUP BY cluster
), centres AS MATERIALIZED (
    SELECT cluster, x / length AS x, y / length AS y, z / length AS z
    FROM sums, greatest(sqrt(x * x + y * y + z * z), 1e-300) AS length
    WHERE x IS NOT NULL
), spreads AS (
    -- How far the stores lie from that centre: the arc over the chord.
    SELECT cluster, max(km) AS radius_km, sum(demand * km) AS demand_km
    FROM (
        SELECT
            cluster, m.demand,
            2 * 6371.008771415059::float8 * asin(least(1, sqrt(
                (m.x - c.x) * (m.x - c.x) + (m.y - c.y) * (m.y - c.y) + (m.z - c.z) * (m.z - c.z)
            ) / 2)) AS km
        FROM members AS m
        JOIN centres AS c USING (cluster)
        OFFSET 0
    ) AS distances
    GROUP BY cluster
)
INSERT INTO fclocate_data.clusters (
    aggregation_id, cluster, name, stores, demand, radius_km, demand_km, geom
)
SELECT
    %(aggregation_id)s, cluster, names.name, sums.stores, sums.demand,
    radius_km * is_spread::integer, demand_km * is_spread::integer,
    CASE WHEN is_spread
        THEN ST_SetSRID(ST_MakePoint(atan2d(y, x), atan2d(z, sqrt(x * x + y * y))), 4326)
        -- Stores on one position keep it to the last digit.
        ELSE (
            SELECT geom FROM fclocate_data.stores
            WHERE input_id = %(stores_input)s AND store = first_store
        )
    END
FROM sums
LEFT JOIN (SELECT *, radius_km > 1e-7 AS is_spread FROM spreads) AS spread USING (cluster)
LEFT JOIN unnest(%(names)s::text[]) WITH ORDINALITY AS names (name, place) ON place = cluster + 1
