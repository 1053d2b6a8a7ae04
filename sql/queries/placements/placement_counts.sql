-- How the stores found their municipalities.
SELECT coalesce(sum(placed - nearest), 0) AS inside, coalesce(sum(nearest), 0) AS nearest,
    coalesce(sum(cardinality(naming_another)), 0) AS names_another
FROM fclocate_data.area_blocks,
    cardinality(array_remove(area, -1)) AS placed,
    cardinality(array_remove(is_nearest, false)) AS nearest
WHERE placement_id = %(placement_id)s
