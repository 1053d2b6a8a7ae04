"""How to solve and how to read, with the checks that all flags share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from fclocate.errors import InputError

SolverName: TypeAlias = Literal["auto", "gurobi", "highs"]
Formulation: TypeAlias = Literal["auto", "textbook"]
PAPER_SCALES = (0.001, 0.01, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
# Far above any real amount, and low enough that products of a few cannot overflow.
LARGEST_AMOUNT = 1e30


def check_amount(flag: str, value: float | None, *, positive: bool = False) -> None:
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

    solver: SolverName = "auto"
    formulation: Formulation = "auto"
    time_limit: float | None = None
    mip_gap: float = 1e-8
    threads: int | None = None
    rerun: bool = False

    def __post_init__(self) -> None:
        check_choice("--solver", self.solver, get_args(SolverName))
        check_choice("--formulation", self.formulation, get_args(Formulation))
        check_amount("--time-limit", self.time_limit, positive=True)
        check_amount("--threads", self.threads, positive=True)
        if not 0 <= self.mip_gap < 1:
            raise InputError(f"--mip-gap must be at least 0 and below 1, not {self.mip_gap:g}.")


def proof_gap(options: SolverOptions) -> float:
    """The gap to prove. Below 1e-10 a bound would be rounding noise."""
    return max(options.mip_gap, 1e-10)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. `columns` maps a role to a header, or to "" for no such column."""

    columns: Mapping[str, str] = field(default_factory=dict)
    no_header: bool = False
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    crs: str | None = None
    swap_lat_lon: bool = False
    negate_lat: bool = False
    negate_lon: bool = False
    trust_positions: bool = False
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise InputError(f"--decimal must be point or comma, not '{self.decimal}'.")


DEFAULT_OPTIONS, DEFAULT_READING = SolverOptions(), ReadOptions()
