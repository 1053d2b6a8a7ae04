CREATE VIEW fclocate.datasets AS
SELECT
    v.dataset_id AS ogc_fid, v.dataset, v.revision,
    coalesce(s.row_count, 0) AS stores,
    coalesce(c.row_count, 0) AS candidates,
    (
        SELECT count(*) FROM fclocate_data.areas AS a WHERE a.placement_id = v.placement_id
    )::integer AS municipalities,
    (
        SELECT count(*) FROM fclocate_data.run_inputs AS r WHERE r.dataset_id = v.dataset_id
    )::integer AS runs,
    s.source AS stores_source, v.created_at AS loaded_at,
    (
        SELECT count(DISTINCT source_id) FROM fclocate_data.sources WHERE input_id = v.sources_input
    )::integer AS sources
FROM fclocate_data.current_inputs AS v
LEFT JOIN fclocate_data.inputs AS s ON s.input_id = v.stores_input
LEFT JOIN fclocate_data.inputs AS c ON c.input_id = v.candidates_input;

COMMENT ON VIEW fclocate.datasets IS 'A dataset and the size of its current inputs.';
COMMENT ON COLUMN fclocate.datasets.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.datasets.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.datasets.revision IS 'Number of the current revision, from 1.';
COMMENT ON COLUMN fclocate.datasets.stores IS 'Number of stores.';
COMMENT ON COLUMN fclocate.datasets.candidates IS 'Number of candidate sites.';
COMMENT ON COLUMN fclocate.datasets.municipalities IS 'Number of municipalities.';
COMMENT ON COLUMN fclocate.datasets.runs IS 'Number of stored runs, of any revision.';
COMMENT ON COLUMN fclocate.datasets.loaded_at IS 'When the current revision was made.';
COMMENT ON COLUMN fclocate.datasets.stores_source IS 'Where the stores were first read from.';
COMMENT ON COLUMN fclocate.datasets.sources IS 'Number of plants and ports.';
