-- The ids on each side of the pairs; no row if their file said which side is which.
SELECT
    kind, source, headers,
    ARRAY(SELECT DISTINCT store_id FROM fclocate_data.pairs WHERE input_id = i.input_id) AS stores,
    ARRAY(
        SELECT DISTINCT candidate_id FROM fclocate_data.pairs WHERE input_id = i.input_id
    ) AS sites
FROM fclocate_data.inputs AS i
WHERE input_id = %(input_id)s AND may_turn
