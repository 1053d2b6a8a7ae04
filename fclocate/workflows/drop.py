"""`drop`: delete a dataset."""

from fclocate import progress
from fclocate.datasets.access import check_exists, check_name
from fclocate.db.connection import connect


def drop(dataset: str, *, database: str | None = None) -> None:
    """Delete a dataset with all its revisions and runs. Unlike the command, this does not ask."""
    check_name(dataset)
    with connect(database) as db, db.transaction():
        check_exists(db, dataset)
        progress.step("Dropping, once no other command is using the dataset")
        db.run("drop_dataset", dataset=dataset)
