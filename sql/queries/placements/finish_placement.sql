-- Give each polygon its totals, and mark the stores that name another than they are placed in.
SET LOCAL enable_bitmapscan = on;
SET LOCAL enable_nestloop = off;

INSERT INTO fclocate_data.areas (placement_id, area, code, name, state, stores, demand)
SELECT %(placement_id)s, area, code, name, state, stores, demand
FROM fclocate_data.boundaries
JOIN unnest(%(stores)s::integer[], %(demand)s::float8[])
    WITH ORDINALITY AS totals (stores, demand, place) ON place = area + 1
WHERE input_id = %(boundaries_input)s;

WITH named AS MATERIALIZED (
    SELECT s.store, s.municipality, p.area[fclocate_data.place_of(s.store)] AS area
    FROM fclocate_data.stores AS s
    JOIN fclocate_data.area_blocks AS p
        ON p.placement_id = %(placement_id)s AND p.block = fclocate_data.block_of(s.store)
    WHERE s.input_id = %(stores_input)s AND s.municipality IS NOT NULL
), misnamed AS MATERIALIZED (
    SELECT said.*
    FROM (SELECT DISTINCT area, municipality FROM named) AS said
    JOIN fclocate_data.boundaries AS b ON b.input_id = %(boundaries_input)s AND b.area = said.area
    WHERE NOT fclocate_data.names_area(said.municipality, b.code, b.name)
)
UPDATE fclocate_data.area_blocks AS p
SET naming_another = found.stores
FROM (
    SELECT fclocate_data.block_of(store) AS block, array_agg(store) AS stores
    FROM named
    JOIN misnamed USING (area, municipality)
    GROUP BY 1
) AS found
WHERE p.placement_id = %(placement_id)s AND p.block = found.block;
