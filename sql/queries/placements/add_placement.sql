-- Register a placement; its rows follow.
INSERT INTO fclocate_data.placements (stores_input, boundaries_input)
VALUES (%(stores_input)s, %(boundaries_input)s)
RETURNING placement_id
