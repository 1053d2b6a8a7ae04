"""`show`: one run in detail."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from fclocate.db.connection import connect
from fclocate.db.database import Row
from fclocate.runs.reading import Run, get_run

if TYPE_CHECKING:
    import pandas as pd


def _no_rows() -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame()


@dataclass(frozen=True)
class RunDetails:
    """A run with its rows of other views, each empty where it does not apply.

    `comparison` is against its unaggregated baseline, and `saving` against today's network.
    """

    run: Run
    open_sites: "pd.DataFrame"
    comparison: dict[str, Any]
    municipality_deltas: "pd.DataFrame"
    saving: dict[str, Any] = field(default_factory=dict)
    changes_from_today: "pd.DataFrame" = field(default_factory=_no_rows)
    municipality_savings: "pd.DataFrame" = field(default_factory=_no_rows)
    inbound_flows: "pd.DataFrame" = field(default_factory=_no_rows)


class RunRows(NamedTuple):
    """The same without pandas, which takes longer to import than all the rest."""

    run: Run
    open_sites: list[Row]
    comparison: Row
    municipality_deltas: list[Row]
    saving: Row
    changes_from_today: list[Row]
    municipality_savings: list[Row]
    inbound_flows: list[Row]


def show(run_id: int, *, database: str | None = None) -> RunDetails:
    """A run and its sites; and how it differs from its baseline and from today, if it has them."""
    with connect(database) as db:
        return RunDetails(
            get_run(db, run_id),
            db.frame("get_open_sites", run_id=run_id),
            db.row("get_comparisons", run_ids=[run_id]),
            db.frame("get_deltas", run_id=run_id),
            db.row("get_savings", run_ids=[run_id]),
            db.frame("get_changes_from_today", run_id=run_id),
            db.frame("get_municipality_savings", run_id=run_id, most=None),
            db.frame("get_inbound_flows", run_id=run_id),
        )


def run_rows(run_id: int, database: str | None, most_savings: int) -> RunRows:
    with connect(database) as db:
        run, key = get_run(db, run_id), {"run_id": run_id}
        comparison = db.row("get_comparisons", run_ids=[run_id]) if run.k else {}
        saving = {} if run.saving is None else db.row("get_savings", run_ids=[run_id])
        return RunRows(
            run,
            db.rows("get_open_sites", **key),
            comparison,
            db.rows("get_deltas", **key) if comparison else [],
            saving,
            db.rows("get_changes_from_today", **key),
            db.rows("get_municipality_savings", most=most_savings, **key) if saving else [],
            db.rows("get_inbound_flows", **key) if "inbound_rate" in run.settings else [],
        )
