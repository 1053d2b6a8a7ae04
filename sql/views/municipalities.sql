CREATE VIEW fclocate.municipalities AS
SELECT
    a.placement_id::bigint << 32 | a.area AS ogc_fid, v.dataset, a.code AS municipality_code,
    a.name, a.state, a.stores, a.demand, coalesce(b.repaired, false) AS repaired,
    dense.density_class, b.attributes, b.geom
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.areas AS a USING (placement_id)
LEFT JOIN fclocate_data.density_classes AS dense USING (revision_id, area)
LEFT JOIN fclocate_data.boundaries AS b ON (b.input_id, b.area) = (v.boundaries_input, a.area);

COMMENT ON VIEW fclocate.municipalities IS
    'A municipality of a dataset''s current revision: a loaded polygon or, without any, a value '
    'of the stores'' municipality column.';
COMMENT ON COLUMN fclocate.municipalities.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.municipalities.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.municipalities.municipality_code IS 'Code of the municipality.';
COMMENT ON COLUMN fclocate.municipalities.name IS 'Name of the municipality.';
COMMENT ON COLUMN fclocate.municipalities.state IS 'Its state.';
COMMENT ON COLUMN fclocate.municipalities.stores IS 'Number of stores that belong to it.';
COMMENT ON COLUMN fclocate.municipalities.demand IS 'Their demand.';
COMMENT ON COLUMN fclocate.municipalities.repaired IS 'Whether its polygon was invalid as loaded.';
COMMENT ON COLUMN fclocate.municipalities.attributes IS 'The other columns of the input, as text.';
COMMENT ON COLUMN fclocate.municipalities.geom IS 'Its boundary; null if none was loaded.';
COMMENT ON COLUMN fclocate.municipalities.density_class IS
    'By DBSCAN: single, multiple, shared, multiple_and_shared or sparse. Null until stores are '
    'aggregated.';
