"""Reads stored runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from fclocate.db.database import Database
from fclocate.errors import InputError
from fclocate.network.solution import Objective, RunStatus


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
    status: RunStatus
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
    keeps_rules: bool | None = None
    is_cost_proven: bool | None = None
    cause: str | None = None
    mean_distance_km: float | None = None
    longest_distance_km: float | None = None
    covered_pct: float | None = None
    objective: Objective = "cost"
    objective_value: float | None = None
    objective_bound: float | None = None
    is_tie_proven: bool | None = None
    is_priced: bool = True
    proposed_candidates: int | None = None
    inbound_cost: float | None = None
    change_cost: float | None = None
    is_today: bool = False
    today_cost: float | None = None
    saving: float | None = None
    reassignment_saving: float | None = None
    site_saving: float | None = None
    has_chain: bool = False
    # Asking again changes these two, but it is the same run.
    asked_at: datetime | None = field(default=None, compare=False)
    is_latest: bool = field(default=True, compare=False)
    mean_minutes: float | None = None
    longest_minutes: float | None = None
    network_parts: list[str] = field(default_factory=list)
    other_cost: float | None = None
    unmet_demand: float | None = None
    cost_lines: dict[str, float] | None = None
    is_design_given: bool | None = None
    superseded_by: int | None = field(default=None, compare=False)
    co2_kg: float | None = None
    is_co2_partial: bool | None = None
    roadmap_id: int | None = None
    hedge_id: int | None = None
    case_name: str | None = None


def get_runs(db: Database, run_ids: Sequence[int]) -> list[Run]:
    return [Run(**row) for row in db.rows("get_runs", run_ids=list(run_ids), dataset=None)]


def get_run(db: Database, run_id: int) -> Run:
    runs = get_runs(db, [run_id]) if abs(run_id) < 2**31 else []
    if not runs:
        raise InputError(f"There is no run {run_id}. `fclocate list DATASET` shows the runs.")
    return runs[0]
