-- How the stores found their municipalities.
SELECT
    count(*) FILTER (WHERE placed = 'inside') AS inside,
    count(*) FILTER (WHERE placed = 'nearest') AS nearest,
    count(*) FILTER (WHERE names_another) AS names_another
FROM fclocate_data.store_areas
WHERE placement_id = %(placement_id)s
