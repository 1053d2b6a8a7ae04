"""`report`: reads a dataset's views, and only those, and hands them to the page or the figure."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fclocate import progress
from fclocate.datasets.access import check_exists, using
from fclocate.db import views
from fclocate.db.database import Database
from fclocate.drafts import drafting
from fclocate.errors import InputError
from fclocate.findings import rows
from fclocate.findings.co2 import curves
from fclocate.findings.doubts import CountedDoubt
from fclocate.findings.labels import joint_id_of
from fclocate.findings.leading import lead_run
from fclocate.findings.rows import ComparedRunRow, FrontierRunRow, RunRow, as_row, as_rows, not_null
from fclocate.findings.side_by_side import Column
from fclocate.findings.wording import Wording
from fclocate.inputs.demo import DEMO_CREDIT
from fclocate.report.basemap import lon_start, shifted
from fclocate.report.contents import MOST_ROWS, Contents, RunContents, binned, peers, question_of
from fclocate.report.joints import JointContents, RoadmapContents
from fclocate.runs.columns import check_own_runs, choices_of, read_columns
from fclocate.runs.joint_contents import read_joints
from fclocate.runs.run_contents import RunReader

_MOST_RUNS = 45
_MOST_CASES = 60  # periods or futures of the first roadmap or hedge, and as many of all others
_MOST_OWN_MARKERS = 100_000  # in all the periods and futures together
_MOST_FIGURES = 4
_MOST_LANES = 1500  # that fit, and as many that do not
_RUNS_NAMED = 6


@dataclass(frozen=True)
class _Selection:
    """The runs that a report is of, and the ids of those that it draws, the first first.

    `columns` are the plans that the user set side by side. Then the report is of those alone.
    """

    runs: dict[int, ComparedRunRow]
    drawn: list[int]
    frontier: Sequence[FrontierRunRow] = ()
    columns: Sequence[Column] = field(default_factory=list)
    joints: Sequence[JointContents] = ()


def write_report(
    dataset: str,
    output: str | os.PathLike[str],
    *,
    run: int | None = None,
    runs: Sequence[int | str] = (),
    title: str | None = None,
    currency: str = "",
    demand_unit: str = "",
    database: str | None = None,
) -> Path:
    """Write a report as a page (.html) or as figures (.png, .pdf), and return its path.

    It is of the runs on the current inputs, unless `runs` names plans of any revision to set side
    by side, as `compare` does; today's network then comes first if it is known. `run` is the one to
    show first or to draw. Both default to a roadmap or a hedge, if that was asked for last.
    Otherwise the page defaults to the unaggregated run nearest scale 1, and the figures to each
    aggregation's largest loss. `title`, `currency` and `demand_unit` are for the page.
    """
    path, wording = Path(output), Wording(currency, demand_unit, is_rounded=True)
    if path.suffix.lower() not in (".html", ".htm", ".png", ".pdf"):
        raise InputError("-o takes a file that ends in .html, .png or .pdf.")
    is_page = path.suffix.lower().startswith(".htm")
    if not is_page and (runs or title or currency or demand_unit):
        raise InputError("--runs, --title, --currency and --demand-unit go with a page, FILE.html.")
    with (
        using(dataset, database) as db,
        drafting(path.parent) as drafts,
        db.transaction(as_snapshot=True),
    ):
        check_exists(db, dataset)
        facts = db.row("report_dataset", dataset=dataset)
        if runs:
            chosen = _side_by_side(db, dataset, runs, run, wording)
        else:
            chosen = _of_current_inputs(db, facts, run, wording, is_page=is_page)
        title = title or f"{dataset}: where to open sites"
        contents = _read(db, facts, chosen, title, wording, with_today=is_page)
        if is_page:
            from fclocate.report.page import write_page

            write_page(contents, drafts / path.name)
        else:
            from fclocate.report.figure import write_figure

            write_figure(contents, chosen.drawn, drafts / path.name)
    return path


def _runs(
    db: Database, dataset: str, run_ids: list[int], wording: Wording
) -> dict[int, ComparedRunRow]:
    """Return the runs on the current inputs, and those named, by their numbers."""
    found = db.rows("report_runs", dataset=dataset, run_ids=run_ids)
    return {row["run_id"]: as_row(ComparedRunRow, row | {"wording": wording}) for row in found}


def _side_by_side(
    db: Database, dataset: str, named: Sequence[int | str], first: int | None, wording: Wording
) -> _Selection:
    """Select the plans that --runs names. `first` is the one to show in detail, if it is given."""
    choices = choices_of(named)
    ids = [choice.run_id for choice in choices if choice.run_id is not None]
    check_own_runs(db, dataset, ids)
    columns = read_columns(db, choices, wording, with_today=True)
    if first is not None and first not in ids:
        raise InputError(f"--run {first} is not among --runs.")
    if len(columns) > len({column.run["run_id"] for column in columns}):
        raise InputError("--runs names a plan twice.")
    runs = _runs(db, dataset, ids, wording)
    plans = [runs[id] for id in ids if not runs[id]["is_today"]] or [runs[ids[0]]]
    best = min(plans, key=lambda run: (not run["keeps_rules"], not_null(run["total_cost"])))
    kept = {*ids, *(runs[id]["baseline_run_id"] for id in ids)}
    drawn = list(dict.fromkeys([first or best["run_id"], *ids]))
    runs = {id: run for id, run in runs.items() if id in kept}
    return _Selection(runs, drawn, columns=columns, joints=read_joints(db, runs.values(), wording))


def _of_current_inputs(
    db: Database, facts: dict[str, Any], first: int | None, wording: Wording, *, is_page: bool
) -> _Selection:
    """Select the runs on a dataset's current inputs, and `first` whatever its inputs."""
    dataset = facts["dataset"]
    runs = _runs(db, dataset, [] if first is None else [first], wording)
    planned = {id: run for id, run in runs.items() if run["total_cost"] is not None}
    if first is not None and first not in planned:
        raise InputError(f"'{dataset}' has no run {first} with a plan. See `fclocate list`.")
    earlier = db.value("report_earlier_runs", dataset=dataset, most=_RUNS_NAMED)
    advice = f"--runs {','.join(map(str, earlier))}" if earlier else ""
    if not planned:
        how = (
            f"For the last ones on earlier inputs, give {advice}."
            if advice
            else "See `fclocate solve`."
        )
        raise InputError(f"'{dataset}' has no run with a plan on its current inputs. {how}")
    if advice and is_page and first is None:
        progress.note(f"Runs on earlier inputs are left out. They can be named, as in {advice}.")
    points = db.rows("get_frontier_runs", dataset=dataset, revision=facts["revision"])
    frontier = as_rows(FrontierRunRow, points)
    lead = planned[first or lead_run(list(planned.values()), frontier)]
    joints = read_joints(db, runs.values() if is_page else [lead], wording)
    if is_page:
        # An outdated roadmap or hedge that `first` is part of is shown whole.
        if lacking := [
            run["run_id"] for one in joints for run in one.runs if run["run_id"] not in runs
        ]:
            runs |= _runs(db, dataset, lacking, wording)
        drawn = [*_choosable(list(runs.values()), lead, frontier), *_cases_to_draw(joints, lead)]
        return _Selection(runs, list(dict.fromkeys(drawn)), frontier, joints=joints)
    if not lead["is_current"]:
        raise InputError(f"Run {first} is of earlier inputs, which only a page can show.")
    if first:
        drawn = [first]
    elif joints:
        drawn = _evenly(joints[0].chief_run_ids, _MOST_FIGURES)
    else:
        drawn = _largest_losses(list(runs.values()), lead) or [lead["run_id"]]
    return _Selection(runs, drawn, frontier, joints=joints)


def _evenly(ids: Sequence[int], most: int) -> list[int]:
    """Return at most so many of the ids, evenly spaced from the first to the last."""
    return [ids[round(place)] for place in np.linspace(0, len(ids) - 1, min(len(ids), most))]


def _cases_to_draw(joints: Sequence[JointContents], lead: RunRow) -> list[int]:
    """Return the ids of the periods and futures that a reader can select in the HTML report.

    The roadmap or hedge of `lead` has room for _MOST_CASES, and the others share as many in their
    order. Each has at least its first. Where room is short, periods with a change go first.
    """
    drawn, shared = [], _MOST_CASES
    for joint in joints:
        is_lead = joint_id_of(joint.runs[0]) == joint_id_of(lead)
        room = _MOST_CASES if is_lead else max(1, shared)
        chief = _evenly(joint.chief_run_ids, room)
        others = [run["run_id"] for run in joint.runs if run["run_id"] not in chief]
        drawn += chief + _evenly(others, room - len(chief))
        if not is_lead:
            shared -= len(joint.runs)
    return drawn


def _largest_losses(runs: Sequence[ComparedRunRow], lead: RunRow) -> list[int]:
    """Return the id of the worst run of each aggregation method, among those of `lead`'s scenario.

    The worst loses most, in percent, against its unaggregated run. At most _MOST_FIGURES ids are
    returned, in ascending order.
    """
    compared = [run for run in peers(runs, lead) if run["gap_pct"] is not None]
    worst: dict[str, int] = {}
    for run in sorted(compared, key=lambda run: -not_null(run["gap_pct"])):
        worst.setdefault(run["aggregation"], run["run_id"])
    return sorted(list(worst.values())[:_MOST_FIGURES])


def _choosable(
    runs: Sequence[ComparedRunRow], lead: RunRow, frontier: Sequence[FrontierRunRow]
) -> list[int]:
    """Return the ids of the runs that a reader can select in the HTML report, with `lead` first.

    The others are each aggregation's worst run, and even samples of `frontier` and of the remaining
    runs, but for periods and futures.
    """

    def sample(some: Sequence[RunRow]) -> list[int]:
        """Return the ids of at most _MOST_RUNS evenly spaced runs, among those with a plan."""
        return _evenly([run["run_id"] for run in some if run["total_cost"] is not None], _MOST_RUNS)

    points = {point["run_id"] for point in frontier if point["kind"] == "frontier"}
    others = [run for run in runs if run["kind"] != "alternative" and run["run_id"] not in points]
    others = [run for run in others if not joint_id_of(run)]
    others.sort(key=lambda run: (run["scenario"], run["fixed_cost_scale"]))
    ids = [lead["run_id"], *_largest_losses(runs, lead), *sample(frontier), *sample(others)]
    return list(dict.fromkeys(ids))


def _read(
    db: Database,
    facts: dict[str, Any],
    chosen: _Selection,
    title: str,
    wording: Wording,
    *,
    with_today: bool,
) -> Contents:
    """Read all that a report shows from the database."""
    progress.step("Reading the views")
    key = {"dataset": facts["dataset"]}
    columns = {"store_id": "text", "municipality_code": "text"}
    columns |= dict.fromkeys(("demand", "lat", "lon"), "double precision")
    with views.streamed(db, views.View("stores", columns), facts["dataset"], ()) as stream:
        stores = stream.read_pandas()
    start, markers = lon_start(stores["lon"].dropna().to_numpy()), binned(stores)
    details = _details(RunReader(db, facts, markers), chosen, len(markers), with_today=with_today)
    todays = {id: as_row(ComparedRunRow, one.column.run) for id, one in details.items() if id < 0}
    # Today's network under a period's or a future's demand only stands beside that run.
    own = [id for id in details if id > 0 or not joint_id_of(chosen.runs[-id])]
    choosable = [column.run["run_id"] for column in chosen.columns] or own
    # A comparison is of its own plans, so it reads none of the dataset's studies.
    studied = {"dataset": None} if chosen.columns else key
    best = db.value("report_last_alternatives", **studied)
    emitting = [id for id in details if id > 0 and chosen.runs[id]["co2_kg"] is not None]
    points = db.rows("get_co2_curves", run_ids=emitting, **studied) if emitting else []
    check = {"check_id": db.value("last_calibration", **key)}
    return Contents(
        dataset=facts | {"credit": DEMO_CREDIT if facts["is_demo"] else None},
        title=title,
        wording=wording,
        doubts=[CountedDoubt(**row) for row in db.rows("report_warnings", **key)],
        runs=chosen.runs | todays,
        columns=chosen.columns,
        joints=chosen.joints,
        lead_run_id=chosen.drawn[0],
        choosable=choosable,
        details=details,
        markers=markers,
        candidates=db.frame("report_candidates", **key),
        sources=db.frame("report_sources", **key),
        municipalities=_municipalities(db.frame("report_municipalities", **key), stores, start),
        frontier=chosen.frontier,
        co2_curves=curves([as_row(rows.Co2PointRow, row | {"wording": wording}) for row in points]),
        gaps_by_k=as_rows(rows.GapByKRow, db.rows("report_gaps_by_k", **studied)),
        alternatives=as_rows(rows.AlternativeRow, db.rows("get_alternatives", run_id=best)),
        site_choices=as_rows(rows.SiteChoiceRow, db.rows("get_site_choices", run_id=best)),
        plan_regrets=as_rows(
            rows.PlanRegretRow,
            [] if chosen.columns else db.rows("get_plan_regrets", run_ids=None, **key),
        ),
        site_frequencies=as_rows(rows.SiteFrequencyRow, db.rows("get_site_frequencies", **studied)),
        calibration=as_rows(rows.BookCheckRow, db.rows("get_book_checks", **check)),
        misfits=as_rows(rows.MisfitRow, db.rows("get_misfits", most=MOST_ROWS, **check)),
        checked_lanes=db.frame("report_lane_checks", most=_MOST_LANES, **check),
        lon_start=start,
    )


def _municipalities(areas: pd.DataFrame, stores: pd.DataFrame, start: float) -> pd.DataFrame:
    """Return the municipalities with their `shape`, and the middle of their stores.

    One without a shape also has the `reach` in degrees of its farthest store from that middle.
    """
    places = stores.assign(lon=shifted(stores["lon"], start)).groupby("municipality_code")
    middles = places[["lat", "lon"]].median()
    reach: Any = np.nan
    if areas["wkb"].isna().any():
        ends = places[["lat", "lon"]].max() - middles, middles - places[["lat", "lon"]].min()
        reach = pd.concat(ends, axis=1).max(axis=1).round(4)
    areas = areas.join(middles.assign(reach=reach), on="municipality_code")
    return areas.assign(shape=shapely.from_wkb(areas["wkb"].tolist())).drop(columns="wkb")


def _details(
    reader: RunReader, chosen: _Selection, marker_count: int, *, with_today: bool
) -> dict[int, RunContents]:
    """Read the drawn runs and those that they are compared with, and return them by number.

    Today's network is read once for each scenario and scale that has no stored run of it. The
    stores of each period and future have their demand in it, unless that makes too many markers.
    """
    cases = {id for id in chosen.drawn if joint_id_of(chosen.runs[id])}
    has_room = 0 < marker_count * len(cases) <= _MOST_OWN_MARKERS
    baselines = filter(None, (chosen.runs[id]["baseline_run_id"] for id in chosen.drawn))
    details = {
        id: reader.run(
            chosen.runs[id],
            with_all_savings=id == chosen.drawn[0],
            with_own_demand=has_room and id in cases,
        )
        for id in dict.fromkeys([*chosen.drawn, *baselines])
    }
    for joint in chosen.joints:
        if isinstance(joint, RoadmapContents):
            for id in cases & {run["run_id"] for run in joint.runs}:
                details[id] = replace(details[id], period_changes=joint.site_changes(id))
    if chosen.columns:
        wanted = [-column.run["run_id"] for column in chosen.columns if column.run["run_id"] < 0]
    else:
        firsts: dict[tuple[Any, ...], int] = {}
        for id in sorted(details, key=lambda id: (not chosen.runs[id]["is_today"], id in cases)):
            if with_today and details[id].saving:
                firsts.setdefault(question_of(chosen.runs[id]), id)
        wanted = [id for id in firsts.values() if not chosen.runs[id]["is_today"]]
    return details | {-id: reader.today(details[id]) for id in wanted}
