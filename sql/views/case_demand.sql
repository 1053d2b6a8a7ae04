CREATE VIEW fclocate.case_demand AS
SELECT
    b.input_id::bigint << 32 | (b.first_number + a.place - 1) AS ogc_fid, v.dataset, d.store_id,
    period.name AS period, period.place + 1 AS period_number, future.name AS future,
    future.probability, product.name AS product, a.demand
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.inputs AS s ON s.input_id = v.stores_input
JOIN fclocate_data.case_blocks AS b ON b.input_id = s.demand_input
LEFT JOIN fclocate_data.case_labels AS period
    ON (period.input_id, period.kind, period.place) = (b.input_id, 'period', b.period)
LEFT JOIN fclocate_data.case_labels AS future
    ON (future.input_id, future.kind, future.place) = (b.input_id, 'future', b.future)
CROSS JOIN LATERAL unnest(b.demand_row, b.product, b.demand)
    WITH ORDINALITY AS a (demand_row, product, demand, place)
JOIN fclocate_data.demands AS d ON (d.input_id, d.number) = (b.input_id, a.demand_row)
LEFT JOIN fclocate_data.case_labels AS product
    ON (product.input_id, product.kind, product.place) = (b.input_id, 'product', a.product);

COMMENT ON VIEW fclocate.case_demand IS
    'The loaded demand of each store by period, future and product, where it is above 0. It is '
    'empty if the order lines name no period or future.';
COMMENT ON COLUMN fclocate.case_demand.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.case_demand.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.case_demand.store_id IS 'Id of the store.';
COMMENT ON COLUMN fclocate.case_demand.period IS 'Null if the lines name no period.';
COMMENT ON COLUMN fclocate.case_demand.period_number IS
    'Place of the period in the order of time, from 1.';
COMMENT ON COLUMN fclocate.case_demand.future IS 'Null if the lines name no future.';
COMMENT ON COLUMN fclocate.case_demand.probability IS 'That of the future, from 0 to 1.';
COMMENT ON COLUMN fclocate.case_demand.product IS 'Null if the lines name no products.';
COMMENT ON COLUMN fclocate.case_demand.demand IS 'Units ordered, less returns.';
