"""The groups of flags that several commands share."""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Annotated, Any, Literal, TypeVar

import typer

import fclocate
from fclocate.cli.command import Flags
from fclocate.errors import InputError
from fclocate.network.options import ReadOptions, SolverOptions, flag, type_of
from fclocate.network.scenario import REPEATED, TYPES, Scenario, only, varied

_Item = TypeVar("_Item")
_LONGEST_RANGE = 100_000


def option(panel: str, name: str, help: str, metavar: str | None = None) -> Any:
    """Return a Typer option that the help shows in the given panel."""
    return typer.Option(name, help=help, metavar=metavar, rich_help_panel=panel)


def listed(name: str, texts: list[str] | None, convert: Callable[[str], _Item]) -> list[_Item]:
    """Split a repeatable flag's values at commas, and return the items, each put through `convert`.

    `name` is the flag, for the InputError that is raised if `convert` raises ValueError.
    """
    text = ",".join(texts or ())
    try:
        return [convert(item.strip()) for item in text.split(",") if item.strip()]
    except ValueError:
        raise InputError(f"{name} takes numbers with commas between, not '{text}'.") from None


def plans(name: str, texts: list[str] | None) -> list[int | str]:
    """Return the plans that a flag lists: numbers, ranges of them, today, or those with a label.

    A comma within a label stays, unless what follows it is a plan.
    """
    named: list[int | str] = []
    for text in texts or ():
        for item in re.split(r",(?=\s*(?:[\d\s.-]*|today)\s*(?:[=,]|$))", text, flags=re.I):
            named += (
                [item]
                if "=" in item or "today" in item.lower()
                else numbers_and_ranges(name, [item])
            )
    return named


def numbers_and_ranges(name: str, texts: list[str] | None) -> list[int]:
    """Return the whole numbers that a flag lists, with each range such as 1-12 written out."""
    return [number for numbers in ranges(name, texts, _LONGEST_RANGE) for number in numbers]


def ranges(name: str, texts: list[str] | None, longest: float = math.inf) -> list[range]:
    """Return a range for each number, or range such as 1-12, that a flag lists."""

    def spelt_out(item: str) -> range:
        """Return the range of numbers that one item, such as 5 or 1-12, stands for."""
        ends = re.fullmatch(r"(\d+)(?:\s*(?:-|\.\.)\s*(\d+))?", item)
        numbers = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not 0 < numbers.stop - numbers.start <= longest:
            raise InputError(f"{name} takes numbers such as 1-12 or 2,5,10; not '{item}'.")
        return numbers

    return listed(name, texts, spelt_out)


def _flags_of(settings: type, build: Callable[..., Any]) -> Flags:
    """Return a group with a flag for each field of the `settings` dataclass that has help.

    The named parameters of `build` are flags of the group too.
    """
    named = inspect.signature(build).parameters.values()
    parameters = [one for one in named if one.kind != one.VAR_KEYWORD]
    for one in (one for one in fields(settings) if one.metadata):
        kind, default, said = type_of(one), one.default, one.metadata
        if settings is Scenario and kind is not bool:
            # The default is None, so that a flag that is not given leaves a file's value alone.
            if kind == Sequence[str]:
                kind = list[str]
            elif default == ():  # a table, which the flag names the file of
                kind = str
            default = None
        kind = kind | None if default is None else kind
        named_flag = option(said["panel"], flag(one.name), said["help"], said["metavar"])
        typed = Annotated[kind, named_flag]  # type: ignore[valid-type]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(one.name, keyword, default=default, annotation=typed))
    return Flags(build, parameters)


_FILES = option(
    "Costs", "--scenario", "TOML with these keys; `study` and `hedge` take several.", "FILE"
)
_COLUMNS = option(
    "Reading",
    "--column",
    "Name a column, as demand=vol. Several for one role add up.",
    "ROLE=HEADER",
)
_IGNORE = option("Reading", "--ignore", "Give this column no role; repeatable.", "HEADER")
_SHEETS = option(
    "Reading", "--sheet", "The sheet, layer or zipped file to read; repeatable.", "NAME"
)
_WHERE = option(
    "Reading",
    "--where",
    "Keep only these values, or a range FROM..TO; repeatable.",
    "COLUMN=VALUE[,VALUE]",
)
_PLACES_COLUMNS = option(
    "Positions", "--places-column", "Name a column of --places; repeatable.", "ROLE=HEADER"
)


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    """Drop the scenario flags left unset, and convert the rest to keyword arguments of `Scenario`.

    Comma-separated lists are split, and the file that --bands names is read.
    """
    given = {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
    for name in (name for name in given.keys() - REPEATED if TYPES[name] == Sequence[str]):
        given[name] = listed(flag(name), given[name], str)
    if "bands" in given:
        given["bands"] = fclocate.read_bands(given["bands"])
    return given


def _scenarios(
    scenario: Annotated[list[str] | None, _FILES] = None, **flags: Any
) -> list[Scenario]:
    """Return the scenarios in the --scenario files, each with the other flags applied on top.

    Without a file, return a list of the one scenario that the flags describe.
    """
    given = _given(flags)
    if not scenario:
        return [Scenario(**given)]
    return [varied(one, given) for file in scenario for one in fclocate.read_scenarios(file)]


def _scenario(scenario: Annotated[list[str] | None, _FILES] = None, **flags: Any) -> Scenario:
    """Return the one scenario that the flags and any --scenario file describe."""
    if scenario and len(scenario) > 1:
        raise InputError("--scenario takes one file here; only `study` and `hedge` take several.")
    return only(_scenarios(scenario, **flags))


def _scenario_and_changes(
    scenario: Annotated[list[str] | None, _FILES] = None, **flags: Any
) -> tuple[Scenario, dict[str, Any]]:
    """Return the --scenario file's scenario, or the default one, and a dict of the flags given.

    The flags are not applied to the scenario.
    """
    return _scenario(scenario), _given(flags)


def sizes_by_site(choices: list[str] | None) -> dict[str, str]:
    """Parse the ID=SIZE values of --size into a dict. Raise InputError if a site gets two sizes."""
    sizes: dict[str, str] = {}
    for site, size in _pairs("--size", listed("--size", choices, str), "ID=SIZE, as in A=large"):
        if sizes.setdefault(site, size) != size:
            raise InputError(f"--size gives {site} two sizes: {sizes[site]} and {size}. Give one.")
    return sizes


def _reading(
    column: Annotated[list[str] | None, _COLUMNS] = None,
    where: Annotated[list[str] | None, _WHERE] = None,
    ignore: Annotated[list[str] | None, _IGNORE] = None,
    sheet: Annotated[list[str] | None, _SHEETS] = None,
    **flags: Any,
) -> ReadOptions:
    """Return the options for reading a file, from --column, --where and the other flags."""
    kept: dict[str, str] = {}
    for header, values in _pairs("--where", where, "COLUMN=VALUE, as in country=US"):
        kept[header] = f"{kept[header]},{values}" if header in kept else values
    headers: dict[str, list[str]] = {}
    for role, header in _pairs("--column", column, "ROLE=HEADER, as in demand=vol_2025"):
        headers.setdefault(role, []).append(header)
    columns = {role: own[0] if len(set(own)) == 1 else own for role, own in headers.items()}
    return ReadOptions(columns=columns, where=kept, ignore=ignore or (), sheet=sheet, **flags)


def _reading_with_places(
    column: Annotated[list[str] | None, _COLUMNS] = None,
    where: Annotated[list[str] | None, _WHERE] = None,
    ignore: Annotated[list[str] | None, _IGNORE] = None,
    sheet: Annotated[list[str] | None, _SHEETS] = None,
    places_column: Annotated[list[str] | None, _PLACES_COLUMNS] = None,
    **flags: Any,
) -> ReadOptions:
    """Return the options for reading a file, for a command that also takes --places-column."""
    chosen = _headers_by_role("--places-column", places_column, "postcode=GEOID")
    return _reading(column, where, ignore, sheet, places_columns=chosen, **flags)


def _headers_by_role(name: str, choices: list[str] | None, example: str) -> dict[str, str]:
    """Parse a flag's ROLE=HEADER values into a dict from a field, such as demand, to its header.

    Raise InputError if one field is given two headers. `name` and `example` are for error messages.
    """
    headers: dict[str, str] = {}
    for role, header in _pairs(name, choices, f"ROLE=HEADER, as in {example}"):
        if headers.setdefault(role, header) != header:
            raise InputError(
                f"{name} names two columns for {role}: '{headers[role]}' and '{header}'. Give one."
            )
    return headers


def _pairs(name: str, choices: list[str] | None, form: str) -> list[tuple[str, str]]:
    """Split each KEY=VALUE that the flag `name` was given into a (key, value) tuple.

    Raise an InputError that shows the expected `form` if one has no "=".
    """
    if wrong := [choice for choice in choices or () if "=" not in choice]:
        raise InputError(f"{name} takes {form}, not '{wrong[0]}'.")
    pairs = (choice.partition("=") for choice in choices or ())
    return [(key.strip(), value.strip()) for key, _, value in pairs]


_EPS = option("Grouping", "--eps", "Stores this near each other make an area dense.", "KM|auto")


def _eps(eps: Annotated[str | None, _EPS] = None) -> float | str | None:
    """Return the value of --eps: a number of km, "auto" or None."""
    try:
        return eps if eps is None or eps == "auto" else float(eps)
    except ValueError:
        raise InputError(f"--eps takes a distance in km, or auto; not '{eps}'.") from None


ScenarioFlags = Annotated[Scenario, _flags_of(Scenario, _scenario)]
ChangesFlags = Annotated[
    tuple[Scenario, dict[str, Any]], _flags_of(Scenario, _scenario_and_changes)
]
ScenariosFlags = Annotated[list[Scenario], _flags_of(Scenario, _scenarios)]
SolverFlags = Annotated[
    SolverOptions, _flags_of(SolverOptions, lambda **flags: SolverOptions(**flags))
]
ReadingFlags = Annotated[ReadOptions, _flags_of(ReadOptions, _reading)]
PlacingFlags = Annotated[ReadOptions, _flags_of(ReadOptions, _reading_with_places)]
Places = Annotated[
    str | None,
    option("Positions", "--places", "Find positions by postcode or town in this table.", "FILE"),
]
FindTowns = Annotated[
    bool, option("Positions", "--find-towns", "Find positions by town in the built-in atlas.")
]
Country = Annotated[
    str | None,
    option("Positions", "--country", "The country of the rows that name none, as DE.", "CODE"),
]
Osm = Annotated[
    str | None,
    option("Roads", "--osm", "Take km and minutes from this extract of OpenStreetMap.", "FILE"),
]
PROFILES_HELP = "For --osm: car, truck, bicycle, foot or a Lua file."
Profile = Annotated[
    str | None,
    option("Roads", "--profile", f"{PROFILES_HELP} Default: as loaded, or car.", "NAME|FILE"),
]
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
AGGREGATION = option("Grouping", "--aggregation", METHODS_HELP, "METHOD")
Aggregated = Annotated[str, AGGREGATION]
