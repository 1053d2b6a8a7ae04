"""Reads from the views what a report or a summary shows of roadmaps and hedges."""

from collections.abc import Iterable

from fclocate.db.database import Database
from fclocate.findings.joint.rows import FutureRow, PeriodRow, StepRow
from fclocate.findings.rows import OpenSiteRow, RunRow, SourceUseRow, as_row, as_rows
from fclocate.findings.supply import paid_sources
from fclocate.findings.wording import Wording
from fclocate.report.joints import HedgeContents, JointContents, RoadmapContents
from fclocate.runs.reading import get_runs


def read_joints(db: Database, runs: Iterable[RunRow], wording: Wording) -> list[JointContents]:
    """Return each roadmap and hedge that any of these runs is part of, the last asked first."""
    newest_first = sorted(runs, key=lambda run: run["asked_at"], reverse=True)
    joints: list[JointContents] = []
    for roadmap_id, hedge_id in dict.fromkeys(
        (run["roadmap_id"], run["hedge_id"]) for run in newest_first
    ):
        if roadmap_id:
            joints.append(_roadmap(db, roadmap_id, wording))
        elif hedge_id:
            joints.append(_hedge(db, hedge_id, wording))
    return joints


def _roadmap(db: Database, roadmap_id: int, wording: Wording) -> RoadmapContents:
    periods = as_rows(PeriodRow, db.rows("get_roadmap", roadmap_id=roadmap_id))
    steps = as_rows(StepRow, db.rows("get_roadmap_sites", roadmap_id=roadmap_id))
    return RoadmapContents(periods, _runs(db, [one["run_id"] for one in periods], wording), steps)


def _hedge(db: Database, hedge_id: int, wording: Wording) -> HedgeContents:
    futures = as_rows(FutureRow, db.rows("get_hedge", hedge_id=hedge_id))
    run_ids = [future["run_id"] for future in futures]
    sites = as_rows(OpenSiteRow, db.rows("get_open_sites", run_id=run_ids[0]))
    sources = as_rows(SourceUseRow, db.rows("get_source_use", run_id=run_ids[0]))
    return HedgeContents(futures, _runs(db, run_ids, wording), sites, paid_sources(sources))


def _runs(db: Database, run_ids: list[int], wording: Wording) -> list[RunRow]:
    return [as_row(RunRow, vars(run) | {"wording": wording}) for run in get_runs(db, run_ids)]
