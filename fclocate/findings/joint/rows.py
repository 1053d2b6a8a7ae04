"""The typed rows of the views of roadmaps and hedges. See `findings/rows.py`."""

from typing import Literal, TypedDict

from fclocate.findings.rows import SiteChange
from fclocate.network.solution import Status


class CaseRow(TypedDict):
    """The columns that a row of `roadmaps` and one of `hedges` have in common."""

    run_id: int
    scenario: str
    superseded_by: int | None
    status: Status
    mip_gap: float
    lower_bound: float
    total_cost: float
    open_sites: int
    demand: float
    unmet_demand: float
    mean_distance_km: float | None
    co2_kg: float | None
    keeps_rules: bool | None


class PeriodRow(CaseRow):
    """A row of the view `roadmaps`."""

    roadmap_id: int
    period_number: int
    period: str
    weight: float
    running_cost: float
    change_cost: float
    today_design_cost: float | None
    today_keeps_rules: bool | None
    today_broken_rules: list[str]
    gain: float | None
    cumulative_gain: float | None
    single_design_keeps_rules: bool | None
    present_cost: float
    today_present_cost: float | None
    present_gain: float | None
    payback_period: str | None
    single_design_present_cost: float | None
    single_design_status: Status | None
    is_single_design_proven: bool
    model_cost: float
    discount: float
    no_closing: bool


class StepRow(TypedDict):
    """A row of the view `roadmap_sites`."""

    period_number: int
    run_id: int
    kind: Literal["site", "source"]
    id: str
    name: str | None
    change: SiteChange
    size: str | None
    previous_size: str | None
    throughput: float
    lat: float | None
    lon: float | None


class FutureRow(CaseRow):
    """A row of the view `hedges`."""

    hedge_id: int
    future: str
    probability: float
    own_cost: float | None
    is_own_proven: bool | None
    regret: float | None
    mean_plan_cost: float | None
    mean_plan_keeps_rules: bool | None
    mean_plan_broken_rules: list[str]
    expected_cost: float
    worst_regret: float | None
    mean_plan_expected_cost: float | None
    expected_gain: float | None
    mean_plan_worst_regret: float | None
    mean_plan_status: Status | None
    is_mean_plan_proven: bool
    mean_plan_sites: list[str] | None
    is_minimax: bool
    has_free_flows: bool
    model_value: float
