-- Give each store the municipality that it lies in (on a border, the one loaded first), or else
-- the nearest within 25 km. Both joins loop over the polygons and look up the points, because
-- PostGIS then prepares each polygon once.
SET LOCAL enable_nestloop = on;

CREATE TEMPORARY TABLE points ON COMMIT DROP AS
SELECT store, geom FROM fclocate_data.stores WHERE input_id = %(stores_input)s;
CREATE INDEX ON points USING gist (geom);
ANALYZE points (store);

CREATE TEMPORARY TABLE placed ON COMMIT DROP AS
SELECT p.store, min(b.area) AS area, 'inside' AS placed
FROM fclocate_data.boundaries AS b
CROSS JOIN LATERAL (SELECT ST_Subdivide(b.geom, 1024) AS geom) AS piece
CROSS JOIN LATERAL (
    SELECT store FROM points WHERE ST_Intersects(piece.geom, points.geom) OFFSET 0
) AS p
WHERE b.input_id = %(boundaries_input)s
GROUP BY p.store;
ANALYZE placed (store);

CREATE TEMPORARY TABLE strays ON COMMIT DROP AS
SELECT store, geom::geography AS geog
FROM points
WHERE NOT EXISTS (SELECT FROM placed WHERE placed.store = points.store);
CREATE INDEX ON strays USING gist (geog);
ANALYZE strays (store);

WITH shapes AS MATERIALIZED (
    -- Short edges keep their course when they become great circles.
    SELECT area, (ST_Dump(ST_Segmentize(geom, 0.25))).geom::geography AS geog
    FROM fclocate_data.boundaries
    WHERE input_id = %(boundaries_input)s AND EXISTS (SELECT FROM strays)
)
INSERT INTO placed
SELECT DISTINCT ON (near.store) near.store, shapes.area, 'nearest'
FROM shapes
CROSS JOIN LATERAL (
    SELECT store, ST_Distance(shapes.geog, strays.geog, false) AS metres
    FROM strays
    WHERE ST_DWithin(shapes.geog, strays.geog, 25000, false)
    OFFSET 0
) AS near
ORDER BY near.store, near.metres, shapes.area;

SET LOCAL enable_nestloop = off;

WITH joined AS MATERIALIZED (
    SELECT p.*, s.demand, s.municipality
    FROM placed AS p
    JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store = p.store
), misnamed AS MATERIALIZED (
    SELECT said.*
    FROM (SELECT DISTINCT area, municipality FROM joined WHERE municipality IS NOT NULL) AS said
    JOIN fclocate_data.boundaries AS b ON b.input_id = %(boundaries_input)s AND b.area = said.area
    WHERE NOT fclocate_data.names_area(said.municipality, b.code, b.name)
), totals AS (
    INSERT INTO fclocate_data.areas (placement_id, area, code, name, state, stores, demand)
    SELECT
        %(placement_id)s, b.area, b.code, b.name, b.state, coalesce(t.stores, 0),
        coalesce(t.demand, 0)
    FROM fclocate_data.boundaries AS b
    LEFT JOIN (
        SELECT area, count(*) AS stores, sum(demand) AS demand FROM joined GROUP BY area
    ) AS t USING (area)
    WHERE b.input_id = %(boundaries_input)s
)
INSERT INTO fclocate_data.store_areas (placement_id, store, area, placed, names_another)
SELECT %(placement_id)s, j.store, j.area, j.placed, m.area IS NOT NULL
FROM joined AS j
LEFT JOIN misnamed AS m USING (area, municipality)
ORDER BY j.store;
