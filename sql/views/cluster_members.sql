CREATE VIEW fclocate.cluster_members AS
SELECT
    a.aggregation_id::bigint << 32 | s.store AS ogc_fid, s.dataset, a.aggregation_id,
    a.method AS aggregation, m.cluster[s.place] AS cluster, s.store_id, s.demand,
    ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.aggregations AS a
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.cluster_blocks AS m
    ON (m.aggregation_id, m.block) = (a.aggregation_id, s.block);

COMMENT ON VIEW fclocate.cluster_members IS 'A store and its cluster in one grouping.';
COMMENT ON COLUMN fclocate.cluster_members.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.cluster_members.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.cluster_members.aggregation_id IS
    'The grouping, as in fclocate.clusters.';
COMMENT ON COLUMN fclocate.cluster_members.aggregation IS 'How the stores were grouped.';
COMMENT ON COLUMN fclocate.cluster_members.cluster IS 'Number of the cluster.';
COMMENT ON COLUMN fclocate.cluster_members.store_id IS 'Id of the store.';
COMMENT ON COLUMN fclocate.cluster_members.demand IS 'Demand of the store.';
COMMENT ON COLUMN fclocate.cluster_members.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.cluster_members.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.cluster_members.geom IS 'Position of the store.';
