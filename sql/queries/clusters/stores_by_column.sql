-- The stores that share each value of a column, packed.
SELECT value, string_agg(int4send(store), '') AS stores
FROM (
    SELECT
        store,
        CASE %(role)s::text
            WHEN 'name' THEN name
            WHEN 'state' THEN state
            -- Towns of one name in different states stay apart.
            WHEN 'municipality' THEN municipality || coalesce('/' || state, '')
            ELSE attributes ->> %(header)s::text
        END AS value
    FROM fclocate_data.stores
    WHERE input_id = %(stores_input)s
) AS cells
WHERE value IS NOT NULL
GROUP BY value
ORDER BY value COLLATE "C"
