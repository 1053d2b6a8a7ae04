"""Finding, listing and dropping datasets."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from fclocate import progress
from fclocate.db.connection import connect
from fclocate.db.database import Database
from fclocate.errors import InputError

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Revision:
    """A row of `current_revision.sql`. Its fields double as the parameters of other queries."""

    dataset: str
    dataset_id: int
    revision_id: int
    revision: int
    stores_input: int | None
    candidates_input: int | None
    boundaries_input: int | None
    pairs_input: int | None
    placement_id: int | None
    levels: dict[str, int]
    pairs_kind: str | None
    stores: int
    candidates: int
    stores_have_positions: bool
    candidates_have_positions: bool
    municipalities_with_stores: int

    def require(self, *kinds: str) -> None:
        for kind in kinds:
            if not getattr(self, kind):
                raise InputError(
                    f"Dataset '{self.dataset}' has no {kind}. See `fclocate load {kind}`."
                )


def check_name(dataset: str) -> None:
    storable = "\0" not in dataset and dataset.encode(errors="replace").decode() == dataset
    if not (storable and dataset.strip() and len(dataset) <= _LONGEST_NAME):
        raise InputError(f"A dataset's name is text of 1 to {_LONGEST_NAME} characters.")


@contextmanager
def using(dataset: str, database: str | None) -> Iterator[Database]:
    """A connection during which the dataset cannot be dropped."""
    check_name(dataset)
    with connect(database) as db:
        db.run("use_dataset", dataset=dataset)
        yield db


def find_revision(db: Database, dataset: str) -> Revision | None:
    row = db.row("current_revision", dataset=dataset)
    return Revision(**row) if row else None


def current_revision(db: Database, dataset: str) -> Revision:
    if revision := find_revision(db, dataset):
        return revision
    raise _unknown(dataset, _names(db))


def check_exists(db: Database, dataset: str) -> None:
    """Through the views, so that a reader's login can ask too."""
    if dataset not in (names := _names(db)):
        raise _unknown(dataset, names)


def _names(db: Database) -> list[str]:
    return [row["dataset"] for row in db.rows("list_datasets")]


def _unknown(dataset: str, names: list[str]) -> InputError:
    known = f"There are: {', '.join(names[:20])}." if names else "None is loaded yet."
    return InputError(f"There is no dataset '{dataset}'. {known}")


@contextmanager
def writing(db: Database, dataset: str) -> Iterator[int]:
    """A transaction with no other writer of the dataset. Yields the dataset's id."""
    with db.transaction():
        db.run("bulk_joins")
        yield db.value("lock_dataset", dataset=dataset)


def list_datasets(*, database: str | None = None) -> pd.DataFrame:
    """A row for each dataset, with the size of its current inputs and its number of runs."""
    with connect(database) as db:
        return db.frame("list_datasets")


def drop(dataset: str, *, database: str | None = None) -> None:
    """Delete a dataset with all its revisions and runs. Unlike the command, this does not ask."""
    check_name(dataset)
    with connect(database) as db, db.transaction():
        check_exists(db, dataset)
        progress.step("Dropping, once no other command is using the dataset")
        db.run("drop_dataset", dataset=dataset)
