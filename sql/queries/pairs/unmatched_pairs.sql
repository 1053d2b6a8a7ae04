-- Ids in the loaded pairs that are not among the loaded stores or candidates.
SELECT 'store' AS side, count(*) AS count, (array_agg(id ORDER BY id))[:5] AS examples
FROM (
    SELECT store_id AS id FROM fclocate_data.pairs
    WHERE input_id = %(pairs_input)s AND %(stores_input)s::integer IS NOT NULL
    EXCEPT
    SELECT store_id FROM fclocate_data.stores WHERE input_id = %(stores_input)s
) AS unknown
HAVING count(*) > 0
UNION ALL
SELECT 'candidate', count(*), (array_agg(id ORDER BY id))[:5]
FROM (
    SELECT candidate_id AS id FROM fclocate_data.pairs
    WHERE input_id = %(pairs_input)s AND %(candidates_input)s::integer IS NOT NULL
    EXCEPT
    SELECT candidate_id FROM fclocate_data.candidates WHERE input_id = %(candidates_input)s
) AS unknown
HAVING count(*) > 0
