CREATE VIEW fclocate.density_members AS
SELECT
    e.revision_id::bigint << 32 | s.store AS ogc_fid, s.dataset, s.store_id,
    nullif(m.cluster[s.place], -1) AS cluster, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom
FROM fclocate_data.densities AS e
JOIN fclocate_data.revision_stores AS s USING (revision_id)
LEFT JOIN fclocate_data.density_blocks AS m ON (m.revision_id, m.block) = (e.revision_id, s.block)
WHERE s.is_current;

COMMENT ON VIEW fclocate.density_members IS 'A current store and its DBSCAN cluster.';
COMMENT ON COLUMN fclocate.density_members.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.density_members.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.density_members.store_id IS 'Id of the store.';
COMMENT ON COLUMN fclocate.density_members.cluster IS
    'Number of its dense cluster; null if it is in none.';
COMMENT ON COLUMN fclocate.density_members.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.density_members.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.density_members.geom IS 'Position of the store.';
