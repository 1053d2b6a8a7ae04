-- The sorting of these stores into these boundaries, if it was ever made.
SELECT placement_id FROM fclocate_data.placements
WHERE stores_input IS NOT DISTINCT FROM %(stores_input)s
    AND boundaries_input IS NOT DISTINCT FROM %(boundaries_input)s
