"""The options for solving and for reading files, and the helpers that make a field a flag."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field
from functools import partial
from types import UnionType
from typing import Any, Literal, TypeAlias, get_args

from fclocate.errors import InputError

SolverName: TypeAlias = Literal["auto", "gurobi", "highs"]
Formulation: TypeAlias = Literal["auto", "textbook"]
PAPER_SCALES = (0.001, 0.01, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
# Far above any real amount, and low enough that products of a few cannot overflow.
LARGEST_AMOUNT = 1e30


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def setting(panel: str, help: str, default: Any = None, metavar: str | None = None) -> Any:
    """Return a dataclass field with the metadata that makes it a command-line flag.

    The flag has the field's name, and is shown in that `panel` of the help.
    """
    return field(default=default, metadata={"panel": panel, "help": help, "metavar": metavar})


def repeated(panel: str, help: str, metavar: str) -> Any:
    """Return a dataclass field for a command-line flag that may be repeated, to list strings."""
    said = {"panel": panel, "help": help, "metavar": metavar, "is_repeated": True}
    return field(default=(), metadata=said)


def type_of(one: Field[Any]) -> Any:
    """Return the type of a dataclass field, without its `| None`."""
    return get_args(one.type)[0] if isinstance(one.type, UnionType) else one.type


_solver = partial(setting, "Solver")
_reading, _positions = partial(setting, "Reading"), partial(setting, "Positions")


def check_amount(flag: str, value: float | None, *, positive: bool = False) -> None:
    """Raise an error that names the flag if its value is negative, not finite or absurdly large."""
    if value is None:
        return
    if not 0 <= value <= LARGEST_AMOUNT or (positive and value == 0):
        least = "above 0" if positive else "of 0 or more"
        raise InputError(f"{flag} must be a finite number {least}, not {value:g}.")


def check_choice(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{flag} must be one of {', '.join(choices)}, not '{value}'.")


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """How to solve. `time_limit` is in seconds for each solve; `mip_gap` is relative."""

    solver: SolverName = _solver("auto is Gurobi on a full licence, else HiGHS.", "auto")
    formulation: Formulation = _solver("textbook has a variable for every pair.", "auto")
    time_limit: float | None = _solver("For each solve; the best plan is kept.", metavar="SECONDS")
    mip_gap: float = _solver("Relative gap at which a plan counts as proven.", 1e-8)
    threads: int | None = _solver("Default: every core.")
    rerun: bool = _solver("Solve again even if a proven run is stored.", False)

    def __post_init__(self) -> None:
        check_choice("--solver", self.solver, get_args(SolverName))
        check_choice("--formulation", self.formulation, get_args(Formulation))
        check_amount("--time-limit", self.time_limit, positive=True)
        check_amount("--threads", self.threads, positive=True)
        if not 0 <= self.mip_gap < 1:
            raise InputError(f"--mip-gap must be at least 0 and below 1, not {self.mip_gap:g}.")


def thread_count(options: SolverOptions) -> int:
    return options.threads or os.cpu_count() or 1


def proof_gap(options: SolverOptions) -> float:
    """Return the relative optimality gap: `mip_gap`, but at least 1e-10, to allow for rounding."""
    return max(options.mip_gap, 1e-10)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. `columns` maps a role to a header, or to "" for no such column.

    A list of headers adds those columns up. `places_columns` names the columns of a table of
    places. `where` maps a header to the values whose rows are wanted: a list, or one text with
    commas between them. A value may be a range of dates or numbers, as in 2025-01..2025-06. `sheet`
    may be a list, to read several sheets as one table. `ignore` lists the headers of columns that
    are to play no part.
    """

    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    places_columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    dry_run: bool = _reading("Show how each column is read, and store nothing.", False)
    no_header: bool = _reading("The first row is data; columns go by number.", False)
    sheet: str | Sequence[str] | None = None
    encoding: str | None = _reading("Such as cp850.")
    separator: str | None = _reading("One character, or tab.")
    decimal: str | None = _reading("The decimal mark.", metavar="point|comma")
    crs: str | None = _positions("Their coordinate system, such as EPSG:31983.")
    swap_lat_lon: bool = _positions("Exchange latitude and longitude.", False)
    negate_lat: bool = _positions("Change the sign of every latitude.", False)
    negate_lon: bool = _positions("Change the sign of every longitude.", False)
    trust_positions: bool = _positions("Load them even if they look misplaced.", False)
    skip_bad_rows: bool = _reading("Load the good rows, and keep the bad in a view.", False)
    date_order: str | None = _reading("Of dates like 01/02/2025.", metavar="dmy|mdy")

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise InputError(f"--decimal must be point or comma, not '{self.decimal}'.")
        if self.date_order is not None:
            check_choice("--date-order", self.date_order, ("dmy", "mdy"))


def chosen_headers(options: ReadOptions) -> dict[str, str]:
    """Return the header that the user gave for each role. Several are joined, as in "a + b"."""
    return {role: " + ".join(as_list(given)) for role, given in options.columns.items()}


def repeated_headers(options: ReadOptions) -> dict[str, list[str]]:
    """Return the headers of each role for which the user named more than one column."""
    lists = {role: as_list(given) for role, given in options.columns.items()}
    return {role: headers for role, headers in lists.items() if len(headers) > 1}


def as_list(texts: str | Sequence[str] | None) -> list[str]:
    """Return none, one or several texts as a list without repeats."""
    return [texts] if isinstance(texts, str) else list(dict.fromkeys(texts or ()))


DEFAULT_OPTIONS, DEFAULT_READING = SolverOptions(), ReadOptions()
