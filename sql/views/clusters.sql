CREATE VIEW fclocate.clusters AS
SELECT
    c.aggregation_id::bigint << 32 | c.cluster AS ogc_fid, d.name AS dataset, v.is_current,
    c.aggregation_id, a.method AS aggregation, a.k, (a.settings ->> 'seed')::bigint AS seed,
    c.cluster, c.name, c.stores, c.demand, c.radius_km,
    ST_Y(c.geom) AS lat, ST_X(c.geom) AS lon, c.geom
FROM fclocate_data.clusters AS c
JOIN fclocate_data.aggregations AS a USING (aggregation_id)
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id);

COMMENT ON VIEW fclocate.clusters IS 'An aggregated demand point.';
COMMENT ON COLUMN fclocate.clusters.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.clusters.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.clusters.is_current IS 'Whether it groups the current inputs.';
COMMENT ON COLUMN fclocate.clusters.aggregation_id IS 'The grouping that it belongs to.';
COMMENT ON COLUMN fclocate.clusters.aggregation IS 'How the stores were grouped.';
COMMENT ON COLUMN fclocate.clusters.k IS 'Number of clusters in the grouping.';
COMMENT ON COLUMN fclocate.clusters.seed IS 'Seed of the grouping, if it takes one.';
COMMENT ON COLUMN fclocate.clusters.cluster IS 'Number of the cluster, from 0.';
COMMENT ON COLUMN fclocate.clusters.stores IS 'Number of stores in it.';
COMMENT ON COLUMN fclocate.clusters.demand IS 'Their demand.';
COMMENT ON COLUMN fclocate.clusters.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.clusters.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.clusters.geom IS 'Their demand-weighted centre of gravity.';
COMMENT ON COLUMN fclocate.clusters.name IS
    'Its code, column value or H3 cell, where the grouping has one.';
COMMENT ON COLUMN fclocate.clusters.radius_km IS 'Distance from the centre to its farthest store.';
