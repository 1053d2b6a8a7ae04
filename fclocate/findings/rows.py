"""The typed rows that sentences and tables are built from.

Each type lists the columns of a view that we read, and a row may have more. A null is None.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal, NotRequired, TypeAlias, TypedDict, TypeVar, cast

from fclocate.findings.wording import Wording
from fclocate.network.solution import Objective, RunKind, RunStatus

NetworkPart: TypeAlias = Literal[
    "sizes",
    "sources",
    "supply_limits",
    "source_fixed_costs",
    "source_products",
    "lanes",
    "direct_flows",
    "transfer_rates",
    "rate_card",
    "modes",
]
SiteChange: TypeAlias = Literal["opened", "closed", "resized", "kept"]


class RunRow(TypedDict):
    """A row of the view `runs`. The costs and distances are None if the run has no plan.

    A report adds the `wording` in which the run's figures are to be written.
    """

    wording: NotRequired[Wording]
    run_id: int
    dataset: str
    revision: int
    is_current: bool
    kind: RunKind
    scenario: str
    settings: dict[str, Any]
    aggregation: str
    aggregation_id: int | None
    k: int | None
    seed: int | None
    fixed_cost_scale: float
    solver: str
    mip_gap: float
    status: RunStatus
    cause: str | None
    is_priced: bool
    is_today: bool
    asked_at: datetime
    network_parts: list[NetworkPart]
    proposed_candidates: int | None
    open_sites: int
    total_cost: float | None
    fixed_cost: float | None
    transport_cost: float | None
    inbound_cost: float | None
    change_cost: float | None
    other_cost: float | None
    cost_lines: dict[str, float] | None
    unmet_demand: float | None
    is_design_given: bool | None
    superseded_by: int | None
    co2_kg: float | None
    is_co2_partial: bool | None
    roadmap_id: int | None
    hedge_id: int | None
    case_name: str | None
    saving: float | None
    mean_distance_km: float | None
    longest_distance_km: float | None
    mean_minutes: float | None
    longest_minutes: float | None
    covered_pct: float | None
    violations: dict[str, Any] | None
    keeps_rules: bool | None
    objective: Objective
    objective_value: float | None
    objective_bound: float | None
    model_cost: float | None
    lower_bound: float | None
    is_cost_proven: bool | None
    is_tie_proven: bool | None
    solve_seconds: float
    model_rows: int
    model_columns: int
    nodes: int


class ComparisonRow(TypedDict):
    """A run's columns of the view `comparisons`. All are None if the run has no baseline."""

    baseline_run_id: int | None
    is_baseline_proven: bool | None
    gap_pct: float | None
    loss: float | None
    loss_bound: float | None
    misallocated_stores: int | None
    error_a: float | None
    error_b: float | None
    error_c: float | None
    baseline_co2_kg: float | None


class ComparedRunRow(RunRow, ComparisonRow):
    """A row of the view `runs`, with its columns of `comparisons`."""


class FrontierRunRow(RunRow):
    """A row of the view `runs`, with its columns of `frontier`."""

    site_count: int
    cost_saved: float | None
    km_saved: float | None
    covered_pct_gained: float | None
    idle_sites: int


class BookFigures(TypedDict):
    """The columns that say how far the model is from the books, each None if it is unknown."""

    billed_cost: float | None
    modelled_cost: float | None
    unmodelled_cost: float | None
    billed_mean_km: float | None
    modelled_mean_km: float | None
    compared_pct: float | None
    measured_pct: float | None
    lane_gap_pct: float | None


class SavingRow(BookFigures):
    """A row of the view `savings`: one run against today's network."""

    check_id: int | None
    book_gap: float | None
    unbooked_freight: float | None
    unchecked_freight: float | None
    book_doubt: str | None
    sites_supplied_as_billed: int
    run_id: int
    is_priced: bool
    is_today: bool
    keeps_rules: bool | None
    today_cost: float
    total_cost: float
    saving: float
    saving_pct: float | None
    reassignment_saving: float
    site_saving: float | None
    moved_stores: int | None
    changed_sites: int
    mean_distance_km: float | None
    today_mean_distance_km: float | None
    covered_pct: float | None
    today_covered_pct: float | None
    today_longest_distance_km: float | None
    today_mean_minutes: float | None
    today_longest_minutes: float | None
    today_violations: dict[str, Any]
    reassigned_violations: dict[str, Any]
    stores_name_sites: bool
    is_reassignment_proven: bool
    reassignment_stopped_by: Literal["time", "gap"] | None
    is_todays_design: bool
    opened_sources: list[str]
    closed_sources: list[str]
    are_sizes_assumed: bool
    today_unmet_demand: float
    reassigned_unmet_demand: float
    co2_kg: float | None
    today_co2_kg: float | None


class SiteRow(TypedDict):
    """The id and name of a site, as the view `candidates` and every other view of sites has."""

    candidate_id: str
    name: str | None


class OpenSiteRow(SiteRow):
    """A row of the view `open_sites`."""

    region: str | None
    near_city: str | None
    near_city_km: float | None
    lat: float | None
    lon: float | None
    size: str | None
    stores: int
    demand: float
    demand_pct: float | None
    throughput: float
    capacity: float | None
    capacity_pct: float | None
    mean_distance_km: float | None
    fixed_cost: float
    transport_cost: float
    stock_cost: float | None
    co2_kg: float | None


class ChangeFromTodayRow(SiteRow):
    """A row of the view `changes_from_today`: a site that a run changes or keeps."""

    change: SiteChange
    today_demand: float | None
    demand: float
    change_cost: float
    today_size: str | None
    size: str | None
    region: str | None
    lat: float | None
    lon: float | None
    today_stores: int | None
    today_mean_distance_km: float | None
    today_fixed_cost: float | None
    today_transport_cost: float | None
    today_demand_pct: float | None
    today_stock_cost: float | None
    today_co2_kg: float | None


class MovedStoreRow(TypedDict):
    """A row of the query `report_moved_stores`: a store's main supplier today and in a run."""

    store_id: str
    name: str | None
    demand: float
    today_supplier: str
    supplier: str
    was_direct: bool
    is_direct: bool
    today_distance_km: float | None
    distance_km: float | None


class InputRow(TypedDict):
    """A row of the view `inputs`."""

    kind: str
    source: str
    row_count: int
    loaded_at: datetime
    fingerprint: str


class SiteChoiceRow(SiteRow):
    """A row of the view `site_choices`: what it costs to force one site open or shut."""

    is_open: bool
    cost_to_open: float | None
    cost_to_shut: float | None
    extra_pct: float | None
    status: str


class SiteFrequencyRow(SiteRow):
    """A row of the view `site_frequencies`: in how many scenarios a site opens."""

    fixed_cost_scale: float
    scenarios: int
    open_scenarios: int
    open_pct: float


class SourceRow(TypedDict):
    """The id and name of a source, from the view `sources`."""

    source_id: str
    name: str | None


class SourceUseRow(SourceRow):
    """A row of the view `source_use`: what a source, or one of its products, ships in a run."""

    product: str | None
    quantity: float
    supply: float | None
    supply_pct: float | None
    unit_saving: float | None
    co2_kg: float | None
    fixed_cost: float


class InboundFlowRow(TypedDict):
    """A row of the view `inbound_flows`: what one source ships to one site."""

    source_id: str
    quantity: float
    distance_km: float | None
    cost: float


class BookCheckRow(BookFigures):
    """A row of the view `book_checks`: some billed lanes beside the model of them."""

    check_id: int
    settings: dict[str, Any]
    grouped_by: Literal["all", "leg", "site", "distance"]
    name: str | None
    from_km: float | None
    to_km: float | None
    lanes: int
    quantity: float
    cost_gap_pct: float | None
    km_gap_pct: float | None


class MisfitRow(TypedDict):
    """A row of the query `get_misfits`: a billed lane, and its line that fits worst."""

    from_id: str
    to_id: str
    product: str | None
    misfit: Literal["distance", "cost"]
    misfit_lines: int
    line_file: str | None
    line_row: int
    line_billed_cost: float | None
    line_modelled_cost: float | None
    line_billed_km: float | None
    modelled_km: float | None
    all_lanes: int  # that have such lines
    all_lines: int


class LegRow(TypedDict):
    """A row of the query `report_legs`: one leg, and the number of `legs` of its kind."""

    product: str | None
    mode: str | None
    from_kind: Literal["source", "site"]
    from_id: str
    to_kind: Literal["site", "store"]
    to_id: str
    quantity: float
    distance_km: float | None
    cost: float
    legs: int


class LegSumRow(TypedDict):
    """A row of the query `get_leg_sums`: a run's flows of one product on one kind of leg."""

    from_kind: Literal["source", "site"]
    to_kind: Literal["site", "store"]
    product: str | None
    mode: str | None
    quantity: float
    mean_km: float | None
    cost: float
    co2_kg: float | None


class MunicipalityRow(TypedDict):
    """The columns that all views of municipalities have. Stores in none have the code None."""

    municipality_code: str | None
    name: str | None
    stores: int


class MunicipalityDeltaRow(MunicipalityRow):
    """A row of the view `municipality_deltas`: an aggregated run against its baseline."""

    delta: float
    delta_pct: float | None
    misallocated_stores: int
    density_class: str | None


class MunicipalityChangeRow(MunicipalityRow):
    """A row of the view `municipality_changes`: one run against another."""

    delta: float
    delta_pct: float | None
    moved_stores: int


class MunicipalitySavingRow(MunicipalityRow):
    """A row of the view `municipality_savings`: a run against today's network."""

    today_cost: float
    saving: float
    saving_pct: float | None
    reassignment_saving: float
    site_saving: float | None
    moved_stores: int


class GapByKRow(TypedDict):
    """A row of the view `gaps_by_k`: what one grouping into k clusters loses, over its seeds."""

    fixed_cost_scale: float
    aggregation: str
    k: int
    seeds: int
    mean_gap_pct: float | None
    min_gap_pct: float | None
    max_gap_pct: float | None
    is_paradox: bool
    broken_seeds: int
    unknown_seeds: int


class AlternativeRow(TypedDict):
    """A row of the view `alternatives`: one plan of a ranking."""

    run_id: int
    best_run_id: int
    rank: int
    total_cost: float
    extra_pct: float | None
    opens: list[str]
    closes: list[str]
    is_ranking_proven: bool


class PlanRegretRow(TypedDict):
    """A row of the query `get_plan_regrets`: how one design does over many scenarios."""

    run_id: int
    fixed_cost_scale: float
    sites: list[str]
    sizes: list[str | None]  # of each of those
    paid_sources: list[str]
    planless_scenarios: list[str]
    outdone_scenarios: int
    best_scenarios: int
    broken_scenarios: int
    unknown_scenarios: int
    worst_regret: float | None
    worst_regret_pct: float | None
    is_proven: bool | None


class ScaleRangeRow(TypedDict):
    """A row of the view `scale_ranges`: the fixed-cost scales at which one network is the best."""

    run_id: int
    from_scale: float
    to_scale: float
    open_sites: int
    unscaled_fixed_cost: float | None
    transport_cost: float
    change_cost: float
    other_cost: float
    is_proven: bool


class Co2PointRow(RunRow):
    """A row of the view `runs`, with its columns of `co2_curve`."""

    curve_id: int
    carbon_price: float | None
    max_co2: float | None
    cost: float
    avoided_kg: float
    extra_cost: float
    cost_per_tonne: float | None
    step_cost_per_tonne: float | None


class ShortageRow(TypedDict):
    """A row of the view `shortages`, with the number of all `stores` that go short in its run."""

    store_id: str
    name: str | None
    demand: float
    unmet_demand: float
    unmet_pct: float
    shortage_cost: float
    stores: int


class SiteLossRow(TypedDict):
    """A row of the view `site_losses`: a run's design without some of its sites or sources."""

    lost_names: list[str]
    lost_count: int
    extra_cost: float
    extra_pct: float | None
    unmet_demand: float
    mean_distance_km: float | None
    covered_pct: float | None
    taker_names: list[str]
    taken_over: list[float]
    intact_cost: float
    intact_unmet_demand: float
    has_shortage_cost: bool
    is_proven: bool


_Row = TypeVar("_Row", bound=Mapping[str, object])
_Value = TypeVar("_Value")


def as_row(row_type: type[_Row], columns: Mapping[str, object]) -> _Row:
    """Return an untyped row as a `row_type`. Raise KeyError if it lacks one of its columns."""
    required = row_type.__required_keys__  # type: ignore[attr-defined]
    if missing := required - columns.keys():
        raise KeyError(f"A {row_type.__name__} lacks {', '.join(sorted(missing))}")
    return cast(_Row, columns)


def as_rows(row_type: type[_Row], rows: Iterable[Mapping[str, object]]) -> list[_Row]:
    """Return untyped rows as a list of `row_type`. Raise KeyError if one lacks a column."""
    return [as_row(row_type, row) for row in rows]


def run_row(run: object) -> RunRow:
    """Return the fields of a `fclocate.Run` as a typed row."""
    return as_row(RunRow, vars(run))


def with_comparison(run: RunRow, comparison: Mapping[str, object]) -> ComparedRunRow:
    """Return a copy of a run's row with the columns that compare it with the unaggregated run.

    `comparison` is its row of the view `comparisons`. If that is empty, the added columns are None.
    """
    names = ComparisonRow.__annotations__
    columns = {name: comparison[name] if comparison else None for name in names}
    return as_row(ComparedRunRow, {**run, **columns})


def not_null(value: _Value | None) -> _Value:
    """Assert that a value is not None and return it, which narrows its type."""
    assert value is not None
    return value
