-- The codes of a placement's areas, in their order.
SELECT ARRAY(
    SELECT code FROM fclocate_data.areas WHERE placement_id = %(placement_id)s ORDER BY area
)
