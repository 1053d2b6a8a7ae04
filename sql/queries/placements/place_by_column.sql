-- Without polygons, a municipality is a value of the stores' own column, within a state.
WITH spellings AS MATERIALIZED (
    SELECT
        municipality, coalesce(state, '') AS state, count(*) AS stores, sum(demand) AS demand,
        min(store) AS first_store,
        dense_rank() OVER (
            ORDER BY
                fclocate_data.plain_name(coalesce(state, '')) COLLATE "C",
                fclocate_data.plain_name(municipality) COLLATE "C"
        ) - 1 AS area
    FROM fclocate_data.stores
    WHERE input_id = %(stores_input)s AND municipality IS NOT NULL
    GROUP BY municipality, coalesce(state, '')
), totals AS (
    INSERT INTO fclocate_data.areas (placement_id, area, code, name, state, stores, demand)
    SELECT DISTINCT ON (area)
        %(placement_id)s, area, concat_ws('/', municipality, nullif(state, '')), municipality,
        nullif(state, ''), sum(stores) OVER same_area, sum(demand) OVER same_area
    FROM spellings
    WINDOW same_area AS (PARTITION BY area)
    ORDER BY area, first_store
)
INSERT INTO fclocate_data.area_blocks (placement_id, block, area, is_nearest)
SELECT
    %(placement_id)s, fclocate_data.block_of(s.store),
    array_agg(coalesce(spellings.area, -1) ORDER BY s.store),
    array_agg(false)
FROM fclocate_data.stores AS s
LEFT JOIN spellings
    ON (spellings.municipality, spellings.state) = (s.municipality, coalesce(s.state, ''))
WHERE s.input_id = %(stores_input)s AND EXISTS (SELECT FROM spellings)
GROUP BY 2;
