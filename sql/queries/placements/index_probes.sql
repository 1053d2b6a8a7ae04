-- The joins loop over the polygons and look up the probes, because PostGIS then prepares each
-- polygon once.
CREATE INDEX ON pg_temp.probes USING gist (geom);
ANALYZE pg_temp.probes (probe);
SET LOCAL enable_nestloop = on;
SET LOCAL enable_bitmapscan = off;
