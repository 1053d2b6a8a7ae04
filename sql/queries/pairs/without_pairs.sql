-- The stores that no loaded pair joins to a candidate, and the other way round.
WITH usable AS MATERIALIZED (
    SELECT s.store, c.site
    FROM fclocate_data.pairs AS p
    JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store_id = p.store_id
    JOIN fclocate_data.candidates AS c
        ON c.input_id = %(candidates_input)s AND c.candidate_id = p.candidate_id
    WHERE p.input_id = %(pairs_input)s
)
SELECT
    ARRAY(
        SELECT generate_series(0, %(stores)s - 1) EXCEPT SELECT store FROM usable ORDER BY 1
    ) AS stores,
    ARRAY(
        SELECT generate_series(0, %(candidates)s - 1) EXCEPT SELECT site FROM usable ORDER BY 1
    ) AS candidates
