CREATE FUNCTION fclocate_data.repaired_area(shape geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (
    -- Part by part, so that overlapping parts do not cancel. ST_MakeValid keeps an island that was
    -- stored as a hole; a zero buffer would lose it.
    SELECT ST_Multi(ST_Union(ST_CollectionExtract(
        CASE WHEN crossing.wraps
            THEN ST_WrapX(ST_CollectionExtract(ST_MakeValid(east), 3), 180, -360)
            ELSE ST_MakeValid(part.geom)
        END, 3
    )))
    FROM ST_Dump(shape) AS part,
        ST_ShiftLongitude(part.geom) AS east,
        -- A ring across the 180th meridian is narrow once its longitudes run from 0 to 360.
        LATERAL (
            SELECT ST_XMax(part.geom) - ST_XMin(part.geom) BETWEEN 180 AND 359.999999
                AND ST_XMax(east) - ST_XMin(east) < 180
                AND ST_Perimeter(east) < ST_Perimeter(part.geom) AS wraps
        ) AS crossing
);

COMMENT ON FUNCTION fclocate_data.repaired_area IS
    'A valid multipolygon with every island of the shape, cut at the 180th meridian.';
