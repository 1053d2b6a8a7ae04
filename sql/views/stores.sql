CREATE VIEW fclocate.stores AS
SELECT
    s.input_id::bigint << 32 | s.store AS ogc_fid, v.dataset, s.store_id, s.name, s.demand,
    s.municipality, s.state, a.code AS municipality_code,
    CASE
        WHEN a.area IS NULL THEN 'none'
        WHEN v.boundaries_input IS NULL THEN 'column'
        WHEN p.is_nearest[fclocate_data.place_of(s.store)] THEN 'nearest'
        ELSE 'inside'
    END AS placed,
    s.attributes, ST_Y(s.geom) AS lat, ST_X(s.geom) AS lon, s.geom, s.current_site
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.stores AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.area_blocks AS p
    ON (p.placement_id, p.block) = (v.placement_id, fclocate_data.block_of(s.store))
LEFT JOIN fclocate_data.areas AS a
    ON (a.placement_id, a.area) = (p.placement_id, p.area[fclocate_data.place_of(s.store)]);

COMMENT ON VIEW fclocate.stores IS 'A store of a dataset''s current revision.';
COMMENT ON COLUMN fclocate.stores.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.stores.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.stores.store_id IS 'Id of the store.';
COMMENT ON COLUMN fclocate.stores.name IS 'Name of the store.';
COMMENT ON COLUMN fclocate.stores.demand IS 'Units that it needs.';
COMMENT ON COLUMN fclocate.stores.municipality IS 'The municipality that the input names.';
COMMENT ON COLUMN fclocate.stores.state IS 'The state that the input names.';
COMMENT ON COLUMN fclocate.stores.municipality_code IS
    'The municipality that it belongs to; null if none.';
COMMENT ON COLUMN fclocate.stores.placed IS
    'How it got there: inside (a polygon), nearest (within 25 km), column or none.';
COMMENT ON COLUMN fclocate.stores.attributes IS 'The other columns of the input, as text.';
COMMENT ON COLUMN fclocate.stores.lat IS 'Latitude in degrees.';
COMMENT ON COLUMN fclocate.stores.lon IS 'Longitude in degrees.';
COMMENT ON COLUMN fclocate.stores.geom IS 'Position of the store.';
COMMENT ON COLUMN fclocate.stores.current_site IS
    'The site that serves it today, as the input names it.';
