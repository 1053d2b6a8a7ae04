"""`show`: one run in detail."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fclocate.db.connection import connect
from fclocate.db.database import Database
from fclocate.runs.reading import Run, get_run

if TYPE_CHECKING:
    import pandas as pd

_TABLES = {
    "open_sites": "get_open_sites",
    "municipality_deltas": "get_deltas",
    "changes_from_today": "get_changes_from_today",
    "municipality_savings": "get_municipality_savings",
    "inbound_flows": "get_inbound_flows",
    "source_use": "get_source_use",
}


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
    source_use: "pd.DataFrame" = field(default_factory=_no_rows)


def show(run_id: int, *, database: str | None = None) -> RunDetails:
    """A run and its sites; and how it differs from its baseline and from today, if it has them."""
    with connect(database) as db:
        run = get_run(db, run_id)
        tables: dict[str, Any] = {
            name: db.frame(query, run_id=run_id, most=None) for name, query in _TABLES.items()
        }
        return RunDetails(run, **tables, **_single_rows(db, run))


def run_rows(run_id: int, database: str | None, most_savings: int) -> tuple[Run, dict[str, Any]]:
    """The same as plain rows, since pandas takes longer to import than all the rest."""
    with connect(database) as db:
        run = get_run(db, run_id)
        views = _single_rows(db, run) | {"sources": db.value("count_sources", run_id=run_id)}
        # Planning a query takes longer than the rest, so those with nothing to find are spared.
        is_wanted = {"municipality_deltas": views["comparison"], "inbound_flows": views["sources"]}
        is_wanted |= {"municipality_savings": views["saving"], "source_use": views["sources"]}
        views["legs"] = db.rows("get_leg_sums", run_id=run_id) if run.has_chain else []
        for name, query in _TABLES.items():
            asked = is_wanted.get(name, True)
            views[name] = db.rows(query, run_id=run_id, most=most_savings) if asked else []
        return run, views


def _single_rows(db: Database, run: Run) -> dict[str, Any]:
    return {
        "comparison": db.row("get_comparisons", run_ids=[run.run_id]) if run.k else {},
        "saving": {} if run.saving is None else db.row("get_savings", run_ids=[run.run_id]),
    }
