"""`show`: one run in detail."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fclocate.db.connection import connect
from fclocate.db.database import Row
from fclocate.runs.reading import Run, get_run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RunDetails:
    """A run with its rows of three views. The last two are empty unless it has a baseline."""

    run: Run
    open_sites: "pd.DataFrame"
    comparison: dict[str, Any]
    municipality_deltas: "pd.DataFrame"


def show(run_id: int, *, database: str | None = None) -> RunDetails:
    """A run, its open sites and, if it is aggregated, how it differs from its baseline."""
    with connect(database) as db:
        return RunDetails(
            get_run(db, run_id),
            db.frame("get_open_sites", run_id=run_id),
            db.row("get_comparisons", run_ids=[run_id]),
            db.frame("get_deltas", run_id=run_id),
        )


def run_rows(run_id: int, database: str | None) -> tuple[Run, list[Row], Row, list[Row]]:
    """The same without pandas, which takes longer to import than all the rest."""
    with connect(database) as db:
        run, key = get_run(db, run_id), {"run_id": run_id}
        comparison = db.row("get_comparisons", run_ids=[run_id]) if run.k else {}
        deltas = db.rows("get_deltas", **key) if comparison else []
        return run, db.rows("get_open_sites", **key), comparison, deltas
