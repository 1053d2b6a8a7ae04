-- The loaded measure of every allowed pair, with its minutes if all have them, packed site by site.
-- A cost for a store's whole demand becomes that of one unit, unless it is wanted as written.
SELECT string_agg(
    int4send(c.site) || int4send(s.store)
        || float8send(
            CASE
                WHEN i.headers -> 'store_cost' IS NULL OR %(as_written)s THEN p.measure
                ELSE coalesce(p.measure / nullif(s.demand, 0), 0)
            END
        )
        || coalesce(float8send(p.minutes), ''),
    ''
)
FROM fclocate_data.pairs AS p
JOIN fclocate_data.inputs AS i ON i.input_id = %(pairs_input)s
JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store_id = p.store_id
JOIN fclocate_data.candidates AS c
    ON c.input_id = %(candidates_input)s AND c.candidate_id = p.candidate_id
WHERE p.input_id = %(pairs_input)s
GROUP BY c.site
