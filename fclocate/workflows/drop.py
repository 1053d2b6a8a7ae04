"""`drop`: delete a dataset."""

from fclocate.datasets.access import check_name
from fclocate.datasets.deleting import drop_dataset
from fclocate.db.connection import connect


def drop(dataset: str, *, database: str | None = None) -> None:
    """Delete a dataset with all its revisions and runs. Unlike the command, this does not ask."""
    check_name(dataset)
    with connect(database) as db:
        drop_dataset(db, dataset)
