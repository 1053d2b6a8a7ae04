CREATE VIEW fclocate.boundaries AS
SELECT
    -- The level's place keeps the key unique where two levels have the same polygons.
    (v.revision_id::bigint << 8 | level.place) << 24 | b.area AS ogc_fid, v.dataset,
    level.name AS level, b.code, b.name, b.attributes, b.geom
FROM fclocate_data.current_inputs AS v
CROSS JOIN jsonb_each_text(v.levels) WITH ORDINALITY AS level (name, input_id, place)
JOIN fclocate_data.boundaries AS b ON b.input_id = level.input_id::integer;

COMMENT ON VIEW fclocate.boundaries IS
    'A current polygon of a level other than the municipalities, such as a state.';
COMMENT ON COLUMN fclocate.boundaries.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.boundaries.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.boundaries.level IS
    'Name of the level, which is also that of its aggregation.';
COMMENT ON COLUMN fclocate.boundaries.code IS 'Code of the area.';
COMMENT ON COLUMN fclocate.boundaries.name IS 'Its name.';
COMMENT ON COLUMN fclocate.boundaries.attributes IS 'The other columns of the input, as text.';
COMMENT ON COLUMN fclocate.boundaries.geom IS 'Its boundary.';
