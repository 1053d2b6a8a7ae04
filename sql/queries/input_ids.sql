-- The ids of an input of stores or of candidates.
SELECT ARRAY(
    SELECT store_id FROM fclocate_data.stores WHERE input_id = %(input_id)s
    UNION ALL
    SELECT candidate_id FROM fclocate_data.candidates WHERE input_id = %(input_id)s
)
