"""Reads stored runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from fclocate.db.connection import connect
from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.model import Status
from fclocate.workflows.datasets import check_exists, using


@dataclass(frozen=True, kw_only=True)
class Run:
    """A row of the view `fclocate.runs`, and `sites`, the ids of the open candidates."""

    run_id: int
    dataset: str
    revision: int
    is_current: bool
    kind: str
    scenario: str
    rate: float | None
    settings: dict[str, Any]
    aggregation: str
    aggregation_id: int | None
    k: int | None
    seed: int | None
    fixed_cost_scale: float
    solver: str
    formulation: str
    mip_gap: float
    status: Status
    total_cost: float | None
    fixed_cost: float | None
    transport_cost: float | None
    model_cost: float | None
    lower_bound: float | None
    violations: dict[str, Any] | None
    open_sites: int
    demand_points: int
    solve_seconds: float
    model_rows: int
    model_columns: int
    model_nonzeros: int
    nodes: int
    simplex_iterations: int
    created_at: datetime
    ogc_fid: int
    sites: list[str]


@dataclass(frozen=True)
class RunDetails:
    """A run with its rows of three views. The last two are empty unless it has a baseline."""

    run: Run
    open_sites: pd.DataFrame
    comparison: dict[str, Any]
    municipality_deltas: pd.DataFrame


def get_runs(db: Database, run_ids: Sequence[int]) -> list[Run]:
    return [Run(**row) for row in db.rows("get_runs", run_ids=list(run_ids), dataset=None)]


def get_run(db: Database, run_id: int) -> Run:
    runs = get_runs(db, [run_id]) if abs(run_id) < 2**31 else []
    if not runs:
        raise InputError(f"There is no run {run_id}. `fclocate list DATASET` shows the runs.")
    return runs[0]


def list_runs(dataset: str, *, database: str | None = None) -> list[Run]:
    """A dataset's runs, of every revision, oldest first."""
    with using(dataset, database) as db:
        check_exists(db, dataset)
        return [Run(**row) for row in db.rows("get_runs", run_ids=[], dataset=dataset)]


def show(run_id: int, *, database: str | None = None) -> RunDetails:
    """A run, its open sites and, if it is aggregated, how it differs from its baseline."""
    with connect(database) as db:
        return RunDetails(
            get_run(db, run_id),
            db.frame("get_open_sites", run_id=run_id),
            db.row("get_comparisons", run_ids=[run_id]),
            db.frame("get_deltas", run_id=run_id),
        )
