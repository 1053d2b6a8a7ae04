"""`list`: the datasets, or the runs of one."""

from typing import TYPE_CHECKING

from fclocate.datasets.access import check_exists, using
from fclocate.db.connection import connect
from fclocate.db.database import Row
from fclocate.runs.reading import Run

if TYPE_CHECKING:
    import pandas as pd


def list_datasets(*, database: str | None = None) -> "pd.DataFrame":
    """A row for each dataset, with the size of its current inputs and its number of runs."""
    with connect(database) as db:
        return db.frame("list_datasets")


def dataset_rows(database: str | None) -> list[Row]:
    """The same without pandas, which takes longer to import than all the rest."""
    with connect(database) as db:
        return db.rows("list_datasets")


def list_runs(dataset: str, *, database: str | None = None) -> list[Run]:
    """A dataset's runs, of every revision, oldest first."""
    with using(dataset, database) as db:
        check_exists(db, dataset)
        return [Run(**row) for row in db.rows("get_runs", run_ids=[], dataset=dataset)]
