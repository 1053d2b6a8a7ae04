-- The ids on each side of the pairs.
SELECT
    ARRAY(SELECT DISTINCT store_id FROM fclocate_data.pairs WHERE input_id = %(input_id)s) AS stores,
    ARRAY(
        SELECT DISTINCT candidate_id FROM fclocate_data.pairs WHERE input_id = %(input_id)s
    ) AS sites
