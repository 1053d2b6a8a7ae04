"""Lays out runs and studies."""

from collections.abc import Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import fclocate
from fclocate.cli import terminal
from fclocate.progress import counted

if TYPE_CHECKING:
    import pandas as pd

    from fclocate import Run, RunDetails, Study

_MONEY, _AMOUNT, _PERCENT = ",.2f", ",.10g", "z.3f"
_MUNICIPALITIES_SHOWN = 10


def show_frame(frame: "pd.DataFrame", formats: Mapping[str, str]) -> None:
    headings = {name.replace("_pct", " %").replace("_", " "): f for name, f in formats.items()}
    terminal.show_table(headings, [frame[list(formats)].itertuples(index=False)])


def show_study(study: "Study", as_json: bool) -> None:
    """The paper's Table 3."""
    if as_json:
        terminal.show_json([vars(run) for run in study.runs])
        return
    compared = study.comparisons.set_index("run_id").to_dict("index")

    def row(run: "Run") -> tuple[Any, ...]:
        against = compared.get(run.run_id, {})
        return (
            run.fixed_cost_scale,
            run.aggregation,
            run.total_cost,
            against.get("gap_pct"),
            run.open_sites,
            against.get("misallocated_stores"),
            run.solve_seconds,
            run.status,
            run.run_id,
        )

    columns = {"scale": "g", "aggregation": "", "total cost": _MONEY, "gap %": _PERCENT}
    columns |= {"sites": ",", "moved": ",", "seconds": ".2f", "status": "", "run": "d"}
    scales = groupby(study.runs, lambda run: run.fixed_cost_scale)
    terminal.show_table(columns, (map(row, runs) for _, runs in scales))
    if compared:
        worst = study.comparisons.groupby("aggregation", sort=False)["gap_pct"].max()
        losses = ", ".join(f"{gap:z.3f}% by {name}" for name, gap in worst.items())
        terminal.show(f"\nAggregating loses at most {losses}.")
        terminal.show("Moved: stores whose site is not the one they have without aggregation.")
        if (study.comparisons["baseline_status"] != "optimal").any():
            terminal.show("Some gaps are against a baseline that is not proven optimal.")


def show_runs(runs: list["Run"], as_json: bool) -> None:
    if as_json:
        terminal.show_json([vars(run) for run in runs])
        return
    columns = {"run": "d", "revision": "d", "scenario": "", "aggregation": "", "scale": "g"}
    columns |= {"total cost": _MONEY, "sites": ",", "status": ""}
    names = ["run_id", "revision", "scenario", "aggregation", "fixed_cost_scale"]
    names += ["total_cost", "open_sites", "status"]
    terminal.show_table(columns, [[[getattr(run, name) for name in names] for run in runs]])


def show_run(run_id: int, as_json: bool, database: str | None) -> None:
    details = fclocate.show(run_id, database=database)
    run = details.run
    if as_json:
        terminal.show_json(vars(run))
        return
    outdated = "" if run.is_current else ", since replaced"
    grouping = f"{run.k:,} clusters by {run.aggregation}" if run.k else "no aggregation"
    terminal.show(
        f"Run {run.run_id} of '{run.dataset}' (revision {run.revision}{outdated}): {run.scenario}, "
        f"scale {run.fixed_cost_scale:g}, {grouping}"
    )
    if run.model_cost is None or run.lower_bound is None:
        terminal.show("infeasible: no plan serves every store.")
        return
    terminal.show(
        f"{run.status}: {counted(run.open_sites, 'site')}, total cost {run.total_cost:,.2f} "
        f"(fixed {run.fixed_cost:,.2f}, transport {run.transport_cost:,.2f})"
    )
    gap = 1 - run.lower_bound / run.model_cost if run.model_cost else 0
    terminal.show(
        f"Model cost {run.model_cost:,.2f}, bound {run.lower_bound:,.2f} ({gap:z.4%} below); "
        f"{run.solve_seconds:.2f} s on {run.solver}, {run.model_rows:,} rows, "
        f"{run.model_columns:,} columns, {counted(run.nodes, 'node')}\n"
    )
    costs = {"fixed_cost": _MONEY, "transport_cost": _MONEY}
    show_frame(
        details.open_sites,
        {"candidate_id": "", "name": "", "stores": ",", "demand": _AMOUNT} | costs,
    )
    if details.comparison:
        _show_comparison(details)


def _show_comparison(details: "RunDetails") -> None:
    against = details.comparison
    gap = "more" if against["gap_pct"] is None else f"{against['gap_pct']:+z.3f}%"
    unproven = "" if against["baseline_status"] == "optimal" else ", which is not proven optimal"
    terminal.show(
        f"\nAgainst unaggregated run {against['baseline_run_id']}{unproven}: cost {gap}, "
        f"{counted(against['misallocated_stores'], 'store')} misallocated."
    )
    deltas = details.municipality_deltas
    changed = deltas[deltas["misallocated_stores"] > 0].head(_MUNICIPALITIES_SHOWN)
    if len(changed):
        terminal.show()
        names = {"municipality_code": "code", "misallocated_stores": "misallocated"}
        formats = {"code": "", "name": "", "stores": ",", "misallocated": ","}
        show_frame(changed.rename(columns=names), formats | {"delta": "+,.2f", "delta_pct": "+.2f"})
