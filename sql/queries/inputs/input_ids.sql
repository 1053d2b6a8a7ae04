-- The ids of an input of stores or of candidates, in their order.
SELECT ARRAY(
    SELECT id FROM (
        SELECT store AS place, store_id AS id FROM fclocate_data.stores
        WHERE input_id = %(input_id)s
        UNION ALL
        SELECT site, candidate_id FROM fclocate_data.candidates WHERE input_id = %(input_id)s
    ) AS ids
    ORDER BY place
)
