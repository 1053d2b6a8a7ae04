"""The writer of each kind of input: puts its checked rows in that kind's tables."""

from fclocate.datasets.case_demand import copy_cases
from fclocate.datasets.kinds import KINDS
from fclocate.datasets.pulling import remember_points
from fclocate.datasets.road_tables import copy_roads
from fclocate.datasets.store_rows import copy_numbered, copy_stores
from fclocate.db import bulk
from fclocate.db.database import Database
from fclocate.inputs.checked import CheckedInput


def copy_rows(db: Database, input_id: int, checked: CheckedInput) -> None:
    """Copy an input's rows into the main database table for its kind, adding row numbers."""
    copy_numbered(db, KINDS[checked.kind].tables[0], input_id, checked.table)


def stage_and_insert(db: Database, input_id: int, checked: CheckedInput) -> None:
    """Copy the rows to a temporary table, and insert them from there with store_TABLE.sql."""
    db.run("stage_input")
    bulk.copy_table(db, ("pg_temp", "staged"), checked.table, numbered_in="record")
    query = f"store_{KINDS[checked.kind].tables[0]}"
    db.run(query, input_id=input_id, attribute_names=checked.attribute_names)


def write_stores(db: Database, input_id: int, checked: CheckedInput) -> None:
    """Write the stores with any books and products, and keep their points in memory."""
    copy_stores(db, input_id, checked)
    for name, rows in checked.books.items():
        copy_numbered(db, name, input_id, rows)
    if checked.products:
        copy_numbered(db, "product_shares", input_id, checked.products)
        db.run("own_products", input_id=input_id)
    remember_points(db, input_id, checked.table)


def write_demand(db: Database, input_id: int, checked: CheckedInput) -> None:
    """Write each store's demand to the database, and any split by product, period or future."""
    copy_rows(db, input_id, checked)
    if checked.products:
        copy_numbered(db, "product_shares", input_id, checked.products)
    if checked.cases:
        copy_cases(db, input_id, checked.cases)


def write_distances(db: Database, input_id: int, checked: CheckedInput) -> None:
    """Write routes from OSRM as one matrix, or a table of distances as a row for each pair."""
    if checked.roads:
        copy_roads(db, input_id, checked.table, checked.roads)
    else:
        stage_and_insert(db, input_id, checked)
