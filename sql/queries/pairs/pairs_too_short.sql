-- The loaded distances far below the great circle: how many, and the one that is shortest of it.
SELECT count(*) OVER () AS count, p.store_id, p.candidate_id, p.measure AS km, direct.km AS direct_km
FROM fclocate_data.pairs AS p
JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store_id = p.store_id
JOIN fclocate_data.candidates AS c
    ON c.input_id = %(candidates_input)s AND c.candidate_id = p.candidate_id
CROSS JOIN LATERAL (
    SELECT ST_Distance(s.geom::geography, c.geom::geography, false) / 1000 AS km
) AS direct
WHERE p.input_id = %(pairs_input)s AND p.measure < %(share)s * direct.km - %(slack_km)s
ORDER BY p.measure - direct.km
LIMIT 1
