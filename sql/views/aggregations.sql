CREATE VIEW fclocate.aggregations AS
SELECT
    a.aggregation_id, d.name AS dataset, v.revision, v.is_current, a.method AS aggregation, a.k,
    (a.settings ->> 'seed')::bigint AS seed,
    (
        SELECT sum(demand_km) FROM fclocate_data.clusters AS c
        WHERE c.aggregation_id = a.aggregation_id
    ) AS demand_km,
    a.aggregation_id AS ogc_fid
FROM fclocate_data.aggregations AS a
JOIN fclocate_data.revisions AS v USING (revision_id)
JOIN fclocate_data.datasets AS d USING (dataset_id);

COMMENT ON VIEW fclocate.aggregations IS 'One grouping of a dataset''s stores.';
COMMENT ON COLUMN fclocate.aggregations.aggregation_id IS 'Number of the grouping.';
COMMENT ON COLUMN fclocate.aggregations.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.aggregations.revision IS 'Revision of the inputs that it groups.';
COMMENT ON COLUMN fclocate.aggregations.is_current IS 'Whether those are the current inputs.';
COMMENT ON COLUMN fclocate.aggregations.aggregation IS 'How the stores were grouped.';
COMMENT ON COLUMN fclocate.aggregations.k IS 'Number of clusters.';
COMMENT ON COLUMN fclocate.aggregations.seed IS 'Seed of the grouping, if it takes one.';
COMMENT ON COLUMN fclocate.aggregations.demand_km IS
    'Sum of demand times km from each store to its centre. Twice this, at the cost of a km, is '
    'the most that the grouping can lose.';
COMMENT ON COLUMN fclocate.aggregations.ogc_fid IS 'Stable unique key, for GIS tools.';
