"""The groups of flags that several commands share."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from fclocate.cli.command import Flags
from fclocate.errors import InputError
from fclocate.model import Formulation, ReadOptions, Scenario, SolverName, SolverOptions

_Item = TypeVar("_Item")


def option(panel: str, name: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=help, metavar=metavar, rich_help_panel=panel)


def listed(flag: str, text: str, convert: Callable[[str], _Item]) -> list[_Item]:
    try:
        return [convert(item.strip()) for item in text.split(",") if item.strip()]
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, not '{text}'.") from None


def _scenario(
    rate: Annotated[
        float | None,
        option("Scenario", "--rate", "Cost of one unit over one km. Not needed with loaded costs."),
    ] = None,
    handling: Annotated[float, option("Scenario", "--handling", "Cost of each unit shipped.")] = 0,
    circuity: Annotated[
        float, option("Scenario", "--circuity", "Road km for each great-circle km.")
    ] = 1,
    ignore_capacity: Annotated[
        bool, option("Scenario", "--ignore-capacity", "Solve as if no site had a capacity.")
    ] = False,
) -> Scenario:
    return Scenario(**locals())


def _solver(
    solver: Annotated[
        SolverName, option("Solver", "--solver", "auto is Gurobi on a full licence, else HiGHS.")
    ] = "auto",
    formulation: Annotated[
        Formulation, option("Solver", "--formulation", "textbook is the paper's (1)-(5) in full.")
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
        option("Reading", "--column", "Which column plays a role; may repeat.", "ROLE=HEADER"),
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
        bool, option("Positions", "--trust-positions", "Load them even if they look like a slip.")
    ] = False,
) -> ReadOptions:
    settings = dict(locals())
    del settings["column"]
    if wrong := [choice for choice in column or () if "=" not in choice]:
        raise InputError(f"--column takes ROLE=HEADER, as in demand=vol_2025, not '{wrong[0]}'.")
    pairs = (choice.partition("=") for choice in column or ())
    return ReadOptions(columns={role.strip(): name.strip() for role, _, name in pairs}, **settings)


ScenarioFlags = Annotated[Scenario, Flags(_scenario)]
SolverFlags = Annotated[SolverOptions, Flags(_solver)]
ReadingFlags = Annotated[ReadOptions, Flags(_reading)]
AggregationFlag = Annotated[
    str, option("Grouping", "--aggregation", "none, municipality or kmeans.", "METHOD")
]
Clusters = Annotated[
    int | None,
    option("Grouping", "--clusters", "Default: the number of municipalities with a store.", "K"),
]
Seed = Annotated[int, option("Grouping", "--seed", "Seed of K-means.")]
