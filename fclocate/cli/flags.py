"""The groups of flags that several commands share."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import typer

import fclocate
from fclocate.cli.command import Flags
from fclocate.errors import InputError
from fclocate.options import Formulation, ReadOptions, SolverName, SolverOptions
from fclocate.problem import Objective
from fclocate.scenario import Scenario, only, varied

_Item = TypeVar("_Item")


def option(panel: str, name: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=help, metavar=metavar, rich_help_panel=panel)


def listed(flag: str, text: str, convert: Callable[[str], _Item]) -> list[_Item]:
    try:
        return [convert(item.strip()) for item in text.split(",") if item.strip()]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, not '{text}'.") from None


def _scenarios(
    scenario: Annotated[
        list[str] | None,
        option("Costs", "--scenario", "TOML with these keys; `study` takes several.", "FILE"),
    ] = None,
    objective: Annotated[
        Objective | None,
        option(
            "Rules",
            "--objective",
            "The least cost (the default), the most demand within --service-km, or fewest sites.",
            "cost|coverage|sites",
        ),
    ] = None,
    demand_growth: Annotated[
        float | None, option("Costs", "--demand-growth", "Such as 0.1, for 10% more everywhere.")
    ] = None,
    rate: Annotated[
        float | None, option("Costs", "--rate", "Cost of one unit over one km.")
    ] = None,
    fixed_cost: Annotated[
        float | None,
        option("Costs", "--fixed-cost", "Cost of a site, if candidates have none."),
    ] = None,
    opening_cost: Annotated[
        float | None,
        option("Costs", "--opening-cost", "Cost of opening a new site that has none of its own."),
    ] = None,
    closing_cost: Annotated[
        float | None, option("Costs", "--closing-cost", "The same for closing an existing site.")
    ] = None,
    inbound_rate: Annotated[
        float | None,
        option("Costs", "--inbound-rate", "Cost of one unit over one km from a source to a site."),
    ] = None,
    handling: Annotated[
        float | None, option("Costs", "--handling", "Cost of each unit shipped. Default: 0.")
    ] = None,
    circuity: Annotated[
        float | None, option("Costs", "--circuity", "Road km for each great-circle km. Default: 1.")
    ] = None,
    trip_cost: Annotated[
        float | None, option("Costs", "--trip-cost", "Charge for each trip, in place of --rate.")
    ] = None,
    trip_km_cost: Annotated[
        float | None, option("Costs", "--trip-km-cost", "Charge for each km of a trip.")
    ] = None,
    truck_units: Annotated[
        float | None, option("Costs", "--truck-units", "Units in one truck.")
    ] = None,
    bands: Annotated[
        str | None, option("Costs", "--bands", "A table of up_to_km, cost and rate.", "FILE")
    ] = None,
    require: Annotated[
        str | None, option("Rules", "--require", "Sites that must open.", "ID,ID")
    ] = None,
    forbid: Annotated[
        str | None, option("Rules", "--forbid", "Sites that must stay closed.", "ID,ID")
    ] = None,
    site_count: Annotated[
        int | None, option("Rules", "--site-count", "Open exactly this many.")
    ] = None,
    min_sites: Annotated[
        int | None, option("Rules", "--min-sites", "Open at least this many.")
    ] = None,
    max_sites: Annotated[
        int | None, option("Rules", "--max-sites", "Open at most this many.")
    ] = None,
    max_changes: Annotated[
        int | None,
        option("Rules", "--max-changes", "At most this many openings and closings together."),
    ] = None,
    max_km: Annotated[
        float | None, option("Rules", "--max-km", "Serve no store from farther.")
    ] = None,
    service_km: Annotated[
        float | None, option("Rules", "--service-km", "The distance that counts as good service.")
    ] = None,
    service_share: Annotated[
        float | None,
        option("Rules", "--service-share", "Serve this share of demand, such as 0.9, within it."),
    ] = None,
    capacity: Annotated[
        float | None, option("Rules", "--capacity", "The most units that any site ships.")
    ] = None,
    min_throughput: Annotated[
        float | None,
        option("Rules", "--min-throughput", "The fewest units that an open site ships."),
    ] = None,
    ignore_capacity: Annotated[
        bool, option("Rules", "--ignore-capacity", "Solve as if no site had a capacity.")
    ] = False,
    single_source: Annotated[
        bool, option("Rules", "--single-source", "Serve each store from one site.")
    ] = False,
) -> list[Scenario]:
    given = {name: v for name, v in locals().items() if v is not None and v is not False}
    for name in {"require", "forbid"} & set(given):
        given[name] = listed(f"--{name}", given[name], str)
    if bands is not None:
        given["bands"] = fclocate.read_bands(bands)
    given.pop("scenario", None)
    if not scenario:
        return [Scenario(**given)]
    return [varied(one, given) for file in scenario for one in fclocate.read_scenarios(file)]


@functools.wraps(_scenarios)
def _scenario(**flags: Any) -> Scenario:
    return only(_scenarios(**flags))


def _solver(
    solver: Annotated[
        SolverName, option("Solver", "--solver", "auto is Gurobi on a full licence, else HiGHS.")
    ] = "auto",
    formulation: Annotated[
        Formulation, option("Solver", "--formulation", "textbook has a variable for every pair.")
    ] = "auto",
    time_limit: Annotated[
        float | None,
        option("Solver", "--time-limit", "For each solve; the best plan is kept.", "SECONDS"),
    ] = None,
    mip_gap: Annotated[
        float, option("Solver", "--mip-gap", "Relative gap at which a plan counts as proven.")
    ] = 1e-8,
    threads: Annotated[int | None, option("Solver", "--threads", "Default: every core.")] = None,
    rerun: Annotated[
        bool, option("Solver", "--rerun", "Solve again even if a proven run is stored.")
    ] = False,
) -> SolverOptions:
    return SolverOptions(**locals())


def _reading(
    column: Annotated[
        list[str] | None,
        option("Reading", "--column", "Name a column, as demand=vol; repeatable.", "ROLE=HEADER"),
    ] = None,
    no_header: Annotated[
        bool, option("Reading", "--no-header", "The first row is data; columns go by number.")
    ] = False,
    sheet: Annotated[
        str | None, option("Reading", "--sheet", "The sheet, layer or zipped file to read.")
    ] = None,
    encoding: Annotated[str | None, option("Reading", "--encoding", "Such as cp850.")] = None,
    separator: Annotated[
        str | None, option("Reading", "--separator", "One character, or tab.")
    ] = None,
    decimal: Annotated[
        str | None, option("Reading", "--decimal", "The decimal mark.", "point|comma")
    ] = None,
    skip_bad_rows: Annotated[
        bool,
        option("Reading", "--skip-bad-rows", "Load the good rows, and keep the bad in a view."),
    ] = False,
    crs: Annotated[
        str | None, option("Positions", "--crs", "Their coordinate system, such as EPSG:31983.")
    ] = None,
    swap_lat_lon: Annotated[
        bool, option("Positions", "--swap-lat-lon", "Exchange latitude and longitude.")
    ] = False,
    negate_lat: Annotated[
        bool, option("Positions", "--negate-lat", "Change the sign of every latitude.")
    ] = False,
    negate_lon: Annotated[
        bool, option("Positions", "--negate-lon", "Change the sign of every longitude.")
    ] = False,
    trust_positions: Annotated[
        bool, option("Positions", "--trust-positions", "Load them even if they look misplaced.")
    ] = False,
) -> ReadOptions:
    settings = dict(locals())
    del settings["column"]
    if wrong := [choice for choice in column or () if "=" not in choice]:
        raise InputError(f"--column takes ROLE=HEADER, as in demand=vol_2025, not '{wrong[0]}'.")
    pairs = (choice.partition("=") for choice in column or ())
    return ReadOptions(columns={role.strip(): name.strip() for role, _, name in pairs}, **settings)


def _eps(
    eps: Annotated[
        str | None, option("Grouping", "--eps", "DBSCAN's radius; kept for later runs.", "KM|auto")
    ] = None,
) -> float | str | None:
    try:
        return eps if eps is None or eps == "auto" else float(eps)
    except ValueError:
        raise InputError(f"--eps takes a distance in km, or auto; not '{eps}'.") from None


ScenarioFlags = Annotated[Scenario, Flags(_scenario)]
ScenariosFlags = Annotated[list[Scenario], Flags(_scenarios)]
SolverFlags = Annotated[SolverOptions, Flags(_solver)]
ReadingFlags = Annotated[ReadOptions, Flags(_reading)]
METHODS_HELP = (
    "municipality, kmeans, weighted-kmeans, h3, h3:RESOLUTION, metro, catchment, column:NAME or a "
    "loaded level."
)
Clusters = Annotated[
    int | None,
    option("Grouping", "--clusters", "Default: the number of municipalities with a store.", "K"),
]
Seed = Annotated[int, option("Grouping", "--seed", "Seed of K-means.")]
EpsFlag = Annotated[float | Literal["auto"] | None, Flags(_eps)]
StoresFile = Annotated[str | None, typer.Option(metavar="FILE", help="Load these stores first.")]
CandidatesFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="Load these candidates first.")
]
BoundariesFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="Load these boundaries first.")
]
Scale = Annotated[float, typer.Option(help="Multiplier of the fixed costs.")]
