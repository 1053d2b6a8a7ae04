-- The ids of an input of stores, candidates or sources, in their order.
SELECT ARRAY(
    SELECT id FROM (
        SELECT store AS place, store_id AS id FROM fclocate_data.stores
        WHERE input_id = %(input_id)s
        UNION ALL
        SELECT site, candidate_id FROM fclocate_data.candidates WHERE input_id = %(input_id)s
        UNION ALL
        SELECT source, source_id FROM fclocate_data.sources WHERE input_id = %(input_id)s
    ) AS ids
    ORDER BY place
)
