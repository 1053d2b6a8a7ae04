CREATE VIEW fclocate.densities AS
SELECT
    e.revision_id AS ogc_fid, v.dataset, e.eps_km, e.is_automatic, e.clusters, e.clustered_stores
FROM fclocate_data.densities AS e
JOIN fclocate_data.current_inputs AS v USING (revision_id);

COMMENT ON VIEW fclocate.densities IS 'DBSCAN on a dataset''s current stores, with min_samples 4.';
COMMENT ON COLUMN fclocate.densities.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.densities.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.densities.eps_km IS
    'DBSCAN''s radius, Eps: how near stores must be to count as neighbours.';
COMMENT ON COLUMN fclocate.densities.is_automatic IS
    'Whether Eps came from the curve, not from --eps.';
COMMENT ON COLUMN fclocate.densities.clusters IS 'Number of dense clusters.';
COMMENT ON COLUMN fclocate.densities.clustered_stores IS 'Number of stores in them.';
