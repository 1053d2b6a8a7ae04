"""`report`: reads a dataset's views, and only those, and hands them to the page or the figure."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fclocate import progress
from fclocate.datasets.access import check_exists, using
from fclocate.db import views
from fclocate.db.database import Database
from fclocate.doubts import CountedDoubt
from fclocate.errors import InputError
from fclocate.inputs.demo import DEMO_CREDIT
from fclocate.report.basemap import lon_start, shifted
from fclocate.report.contents import AgainstToday, Contents, RunContents, binned
from fclocate.report.drafts import drafting

_MOST_RUNS = 45
_MOST_FIGURES = 4
_MOST_MISALLOCATED = 1500
_MOST_SAVINGS = 200  # municipalities, of each run but the first


def write_report(
    dataset: str,
    output: str | os.PathLike[str],
    *,
    run: int | None = None,
    database: str | None = None,
) -> Path:
    """Write the runs on the current inputs as a page (.html) or as figures (.png, .pdf).

    `run` is the one to lead with or to draw. The page defaults to the unaggregated run nearest
    scale 1, and the figures to each aggregation's largest loss.
    """
    path = Path(output)
    if path.suffix.lower() not in (".html", ".htm", ".png", ".pdf"):
        raise InputError("-o takes a file that ends in .html, .png or .pdf.")
    with using(dataset, database) as db, drafting(path.parent) as drafts, db.transaction():
        db.run("one_snapshot")
        check_exists(db, dataset)
        facts = db.row("report_dataset", dataset=dataset)
        runs = db.frame("report_runs", dataset=dataset)
        planned = runs[runs["total_cost"].notna()]
        if planned.empty or (run is not None and run not in set(planned["run_id"])):
            which = "no run" if run is None else f"no run {run}"
            raise InputError(
                f"'{dataset}' has {which} with a plan on its current inputs. See `fclocate study`."
            )
        frontier = db.frame("get_frontier", dataset=dataset, run_ids=None)
        lead = _lead(planned, frontier) if run is None else run
        if path.suffix.lower().startswith(".htm"):
            from fclocate.report.page import write_page

            shown = _choosable(planned, lead, frontier)
            write_page(_read(db, facts, runs, frontier, shown), drafts / path.name)
        else:
            from fclocate.report.figure import write_figure

            drawn = [run] if run else _largest_losses(planned, lead) or [lead]
            write_figure(_read(db, facts, runs, frontier, drawn), drawn, drafts / path.name)
    return path


def _lead(runs: pd.DataFrame, frontier: pd.DataFrame) -> int:
    """Of the scenario that was studied most, or else last; failing those, of the frontier."""
    points = frontier[frontier["total_cost"].notna()]
    if len(points) and not runs["kind"].isin(["solve", "alternative"]).any():
        return _knee(points)
    ranked = runs.assign(
        is_broken=~runs["keeps_rules"].eq(True),
        is_other=runs["kind"].isin(["evaluate", "frontier"]) | (runs["aggregation"] != "none"),
        rarity=-runs[runs["kind"] == "solve"].groupby("scenario")["run_id"].transform("size"),
        age=-runs.groupby("scenario")["run_id"].transform("max"),
        distance=np.abs(np.log(runs["fixed_cost_scale"] + 1e-300)),
    )
    order = ["is_other", "is_broken", "rarity", "age", "distance", "total_cost", "run_id"]
    return int(ranked.sort_values(order)["run_id"].iloc[0])


def _knee(points: pd.DataFrame) -> int:
    """The cheapest count or, where sites cost nothing, the last to gain more than the average."""
    first, counts = points.iloc[0], points["site_count"].to_numpy(float)
    is_coverage = first["objective"] == "coverage"
    loss = -points["covered_pct"] if is_coverage else points["total_cost"]
    values = loss.to_numpy(float, na_value=0.0)
    if is_coverage or (np.diff(values) < 0).all():
        values = values - np.interp(counts, counts[[0, -1]], values[[0, -1]])
    return int(points["run_id"].iloc[int(values.argmin())])


def _largest_losses(runs: pd.DataFrame, lead: int) -> list[int]:
    scenario = runs.set_index("run_id")["scenario"][lead]
    compared = runs[(runs["scenario"] == scenario) & runs["gap_pct"].notna()]
    worst = compared.sort_values("gap_pct", ascending=False, kind="stable").drop_duplicates(
        "aggregation"
    )
    return sorted(worst["run_id"].head(_MOST_FIGURES).tolist())


def _choosable(runs: pd.DataFrame, lead: int, frontier: pd.DataFrame) -> list[int]:
    """The lead, the largest losses, the frontier, and an even sample of the other runs."""

    def sample(ids: "pd.Series[int]") -> list[int]:
        places = np.linspace(0, len(ids) - 1, min(len(ids), _MOST_RUNS)).round().astype(int)
        return list(ids.iloc[places])

    solved = runs[runs["kind"].isin(["solve", "evaluate"])]
    others = solved.sort_values(["scenario", "fixed_cost_scale", "run_id"])["run_id"]
    counts = frontier["run_id"][frontier["total_cost"].notna()]
    chosen = [lead, *_largest_losses(runs, lead), *sample(counts), *sample(others)]
    return list(dict.fromkeys(chosen))


def _read(
    db: Database,
    facts: dict[str, Any],
    runs: pd.DataFrame,
    frontier: pd.DataFrame,
    run_ids: list[int],
) -> Contents:
    progress.step("Reading the views")
    key = {"dataset": facts["dataset"]}
    columns = {"store_id": "text", "municipality_code": "text"}
    columns |= dict.fromkeys(("demand", "lat", "lon"), "double precision")
    with views.streamed(db, views.View("stores", columns), facts["dataset"], ()) as rows:
        stores = rows.read_pandas()
    start = lon_start(stores["lon"].dropna().to_numpy())
    centres = stores.assign(lon=shifted(stores["lon"], start)).groupby("municipality_code")
    areas = db.frame("report_municipalities", **key).join(
        centres[["lat", "lon"]].median(), on="municipality_code"
    )
    markers, best = binned(stores), db.value("report_last_alternatives", **key)
    return Contents(
        dataset=facts | {"credit": DEMO_CREDIT if facts["is_demo"] else None},
        doubts=[CountedDoubt(**row) for row in db.rows("report_warnings", **key)],
        runs=runs,
        lead_run_id=run_ids[0],
        details=_details(db, runs, run_ids, markers["store_id"].tolist()),
        markers=markers,
        candidates=db.frame("report_candidates", **key),
        sources=db.frame("report_sources", **key),
        municipalities=areas.assign(shape=shapely.from_wkb(areas["wkb"].tolist())).drop(
            columns="wkb"
        ),
        frontier=frontier,
        gaps_by_k=db.frame("report_gaps_by_k", **key),
        alternatives=db.frame("get_alternatives", run_id=best),
        site_choices=db.frame("get_site_choices", run_id=best),
        plan_regrets=db.frame("get_plan_regrets", run_ids=None, **key),
        site_frequencies=db.frame("get_site_frequencies", **key),
        lon_start=start,
    )


def _details(
    db: Database, runs: pd.DataFrame, run_ids: list[int], store_ids: list[str]
) -> dict[int, RunContents]:
    by_id = runs.set_index("run_id")
    baselines = by_id["baseline_run_id"][run_ids].dropna().astype(int).tolist()
    details: dict[int, RunContents] = {}
    plans: dict[tuple[Any, ...], RunContents] = {}
    for run_id in dict.fromkeys(run_ids + baselines):
        progress.detail(f"run {run_id}")
        sites, key = db.frame("get_open_sites", run_id=run_id), {"run_id": run_id}
        # Runs with one plan differ only in fixed costs, and the flows are slow to read.
        plan = (str(by_id["settings"][run_id]), *sites["candidate_id"], *sites["transport_cost"])
        deltas = db.frame("get_deltas", **key)
        own: dict[str, Any] = {
            "open_sites": sites,
            "deltas": deltas[(deltas["misallocated_stores"] > 0) | (deltas["delta"].abs() > 1e-9)],
            "misallocated": db.frame("report_misallocated", most=_MOST_MISALLOCATED, **key),
            "inbound_flows": db.frame("get_inbound_flows", **key),
            "today": _today(db, run_id, None if run_id == run_ids[0] else _MOST_SAVINGS),
        }
        if plan not in plans:
            main_sites = db.frame("report_main_sites", store_ids=store_ids, **key)
            plans[plan] = RunContents(
                main_sites=main_sites,
                distance_bands=db.frame("report_distance_bands", **key),
                **own,
            )
        details[run_id] = replace(plans[plan], **own)
    return details


def _today(db: Database, run_id: int, most: int | None) -> AgainstToday:
    areas = db.frame("get_municipality_savings", run_id=run_id, most=most)
    moves = areas[["saving", "reassignment_saving"]].astype(float).abs().max(axis=1) > 1e-9
    return AgainstToday(
        db.row("get_savings", run_ids=[run_id]),
        db.frame("get_changes_from_today", run_id=run_id),
        areas[moves & areas["municipality_code"].notna()],
        is_whole=not (len(areas) == most and moves.all()),
    )
