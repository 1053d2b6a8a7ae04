"""Reads from the views all that a report shows of each run, and of today's network beside it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from fclocate import progress
from fclocate.db.database import Database
from fclocate.findings import rows
from fclocate.findings.rows import ComparedRunRow, as_rows
from fclocate.findings.saving import moving_areas
from fclocate.findings.side_by_side import Column
from fclocate.findings.supply import has_any, tells_of_legs
from fclocate.frames import records
from fclocate.network.scenario import OF_CASES
from fclocate.network.units import MILE, unit_of
from fclocate.report.contents import MOST_ROWS, RunContents, binned
from fclocate.runs.columns import read_column, todays_column

_MOST_STORES_MARKED = 1500  # of those that are misallocated, go short, or move
_MOST_LEGS = 600  # of each kind
_NONE_FOR_TODAY = "misallocated", "inbound_flows", "changes", "shortages", "moved_stores"
_OF_DEMAND = "demand_growth", "growth_where", *OF_CASES
_Rows = TypeVar("_Rows")


class RunReader:
    """Reads runs for a report. What several of them share is read once."""

    def __init__(self, db: Database, dataset: dict[str, Any], markers: pd.DataFrame) -> None:
        """`dataset` is its row of `report_dataset`, and `markers` are of its current stores."""
        self._db, self._read = db, dict[Any, Any]()
        inputs = db.rows("get_inputs", dataset=dataset["dataset"], revision=dataset["revision"])
        self._read[_stores_key(as_rows(rows.InputRow, inputs))] = markers

    def _once(self, key: Any, read: Callable[[], _Rows]) -> _Rows:
        if key not in self._read:
            self._read[key] = read()
        found: _Rows = self._read[key]
        return found

    def run(
        self, run: ComparedRunRow, *, with_all_savings: bool, with_own_demand: bool = False
    ) -> RunContents:
        """Read a stored run. Unless `with_all_savings`, only a table's worth of those is read.

        The current stores have their demand as it was loaded, unless `with_own_demand`.
        """
        progress.detail(f"run {run['run_id']}")
        db, key, column = self._db, {"run_id": run["run_id"]}, read_column(self._db, run)
        stores = _stores_key(column.inputs)
        demand = [run["settings"].get(name) for name in _OF_DEMAND]
        # Earlier stores are always read with the run's own demand.
        if stores not in self._read or (with_own_demand and any(demand)):
            stores = stores | {str(demand)}
        markers = self._once(stores, lambda: binned(db.frame("report_earlier_stores", **key)))
        sites = db.frame("get_open_sites", **key)
        # Runs with one plan differ only in fixed costs, and the flows are slow to read.
        plan = (
            stores,
            column.saving is None,  # Only a roadmap's first period moves stores from today.
            run["revision"],
            str(run["settings"]),
            *sites["candidate_id"],
            *sites["transport_cost"],
        )
        savings, checks = [], []
        if saving := column.saving:
            most = None if with_all_savings else MOST_ROWS + 1
            savings = db.rows("get_municipality_savings", most=most, **key)
            checks = (
                db.rows("get_book_checks", check_id=saving["check_id"])
                if saving["check_id"]
                else []
            )
        use = db.frame("get_source_use", **key)
        return RunContents(
            unit=unit_of(run["settings"]),
            column=column,
            markers=markers,
            open_sites=sites,
            deltas=as_rows(
                rows.MunicipalityDeltaRow, db.rows("get_deltas", **key) if run["k"] else []
            ),
            misallocated=db.frame("report_misallocated", most=_MOST_STORES_MARKED, **key),
            inbound_flows=db.frame("get_inbound_flows", **key),
            source_use=as_rows(rows.SourceUseRow, records(use)),
            sources=_each_source(use),
            changes=db.frame("get_changes_from_today", **key),
            shortages=self._frame("get_shortages", run, is_wanted=bool(run["unmet_demand"])),
            losses=as_rows(
                rows.SiteLossRow, db.rows("get_site_losses", lose=None, most=MOST_ROWS, **key)
            ),
            book_checks=as_rows(rows.BookCheckRow, checks),
            savings=moving_areas(as_rows(rows.MunicipalitySavingRow, savings)),
            **self._once(plan, lambda: self._flows(column, markers)),
        )

    def _frame(self, query: str, run: rows.RunRow, *, is_wanted: bool) -> pd.DataFrame:
        """Return some stores of a run or, unless they are wanted, a frame with only the columns."""
        if is_wanted:
            return self._db.frame(query, most=_MOST_STORES_MARKED, run_id=run["run_id"])
        return self._once(query, lambda: self._db.frame(query, most=0, run_id=None))

    def _flows(self, column: Column, markers: pd.DataFrame) -> dict[str, Any]:
        """Return the fields of `RunContents` that depend only on a run's flows."""
        db, run, saving = self._db, column.run, column.saving
        key, by_leg = {"run_id": run["run_id"]}, tells_of_legs(run)
        bands = "report_mile_bands" if "miles" in run["settings"] else "report_distance_bands"
        is_by_sites = not (run["unmet_demand"] or has_any(run, "direct_flows"))
        main = "report_main_sites" if is_by_sites else "report_main_suppliers"
        has_moves = bool(saving and saving["moved_stores"])
        return {
            "main_sites": db.frame(main, store_ids=markers["store_id"].tolist(), **key),
            "distance_bands": db.rows(bands, km=MILE.km, **key),
            "leg_sums": as_rows(rows.LegSumRow, db.rows("get_leg_sums", **key) if by_leg else []),
            "legs": db.frame(
                "report_legs" if by_leg else "report_inbound_legs", most=_MOST_LEGS, **key
            ),
            "moved_stores": self._frame("report_moved_stores", run, is_wanted=has_moves),
        }

    def today(self, plan: RunContents) -> RunContents:
        """Read the network of today that a stored run with a saving is set against."""
        column = todays_column(self._db, plan.column)
        same = "today", id(plan.markers), column.run["revision"], str(column.run["settings"])
        return replace(
            plan,
            column=column,
            open_sites=pd.DataFrame(column.sites, columns=list(rows.OpenSiteRow.__annotations__)),
            distance_bands=[],
            deltas=[],
            source_use=[],
            leg_sums=[],
            savings=[],
            losses=[],
            period_changes=None,
            **{name: getattr(plan, name)[:0] for name in _NONE_FOR_TODAY},
            **self._once(same, lambda: self._todays_flows(plan)),
        )

    def _todays_flows(self, plan: RunContents) -> dict[str, Any]:
        """Return the fields of today's `RunContents` that depend only on its flows."""
        db, key = self._db, {"run_id": plan.column.run["run_id"]}
        moved = db.frame("report_todays_sites", store_ids=plan.markers["store_id"].tolist(), **key)
        shipped = db.frame("report_todays_sources", **key).set_index("source_id")["quantity"]
        ships = plan.sources["source_id"].map(shipped).astype(float).fillna(0)
        return {
            "main_sites": pd.concat([moved, plan.main_sites]).drop_duplicates("store_id"),
            "legs": db.frame("report_todays_legs", most=_MOST_LEGS, **key),
            "sources": plan.sources.assign(ships=ships),
        }


def _stores_key(inputs: Sequence[rows.InputRow]) -> frozenset[str]:
    """Return what is the same for all revisions that have the same stores and demand."""
    return frozenset(one["fingerprint"] for one in inputs if one["kind"] in ("stores", "demand"))


def _each_source(use: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each source of `source_use`, with its place and all that it `ships`."""
    places = use.drop_duplicates("source_id")[["source_id", "name", "lat", "lon"]]
    ships = use.groupby("source_id")["quantity"].sum()
    return places.assign(ships=places["source_id"].map(ships))
