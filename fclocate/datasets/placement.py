"""Finds each store's municipality, once for each pair of stores and boundaries."""

from fclocate import progress
from fclocate.db.database import Database


def place_stores(
    db: Database, stores_input: int | None, boundaries_input: int | None
) -> int | None:
    inputs = {"stores_input": stores_input, "boundaries_input": boundaries_input}
    if not any(inputs.values()):
        return None
    placement_id: int | None = db.value("find_placement", **inputs)
    if placement_id is None:
        progress.step("Finding each store's municipality")
        placement_id = db.value("add_placement", **inputs)
        query = "place_by_polygon" if boundaries_input else "place_by_column"
        db.run(query, placement_id=placement_id, **inputs)
    return placement_id
