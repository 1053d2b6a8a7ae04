-- Where COPY puts the boxes and points that are to be held against the polygons.
DROP TABLE IF EXISTS pg_temp.probes;
CREATE TEMPORARY TABLE probes (
    probe integer, lat float8, lon float8, west float8, south float8, east float8, north float8,
    geom geometry GENERATED ALWAYS AS (ST_SetSRID(
        coalesce(ST_MakeEnvelope(west, south, east, north), ST_MakePoint(lon, lat)), 4326
    )) STORED
) ON COMMIT DROP;
