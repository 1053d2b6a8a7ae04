CREATE VIEW fclocate.density_curve AS
SELECT c.revision_id::bigint << 32 | c.rank AS ogc_fid, v.dataset, c.rank, c.km
FROM fclocate_data.density_curve AS c
JOIN fclocate_data.current_inputs AS v USING (revision_id);

COMMENT ON VIEW fclocate.density_curve IS
    'A point of the curve from which DBSCAN''s radius is read; at most 10,000, evenly spaced.';
COMMENT ON COLUMN fclocate.density_curve.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.density_curve.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.density_curve.rank IS
    'Place among the distinct store positions, from 1, by rising km.';
COMMENT ON COLUMN fclocate.density_curve.km IS 'Distance to the third nearest other position.';
