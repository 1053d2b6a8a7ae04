-- Loaded km over great-circle km, for a sample of pairs: a wrong unit shows at once.
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY loaded / direct)
FROM (
    SELECT
        p.measure AS loaded,
        ST_Distance(s.geom::geography, c.geom::geography, false) / 1000 AS direct
    FROM fclocate_data.pairs AS p
    JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store_id = p.store_id
    JOIN fclocate_data.candidates AS c
        ON c.input_id = %(candidates_input)s AND c.candidate_id = p.candidate_id
    WHERE p.input_id = %(pairs_input)s AND p.pair < 5000
) AS sample
WHERE direct > 0.5
