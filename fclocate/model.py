"""The frozen values that pass between the parts of fclocate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from fclocate.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

SolverName: TypeAlias = Literal["auto", "gurobi", "highs"]
Formulation: TypeAlias = Literal["auto", "textbook"]
Status: TypeAlias = Literal["optimal", "feasible", "infeasible"]

EARTH_RADIUS_KM = 6371.008771415059  # PostGIS's sphere: (2a + b) / 3 of WGS 84
# A distance that passes a limit only by rounding is within it.
LIMIT_ROUNDING = 1 + 1e-12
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


@dataclass(frozen=True)
class Positions:
    """Points in degrees."""

    lat: Floats
    lon: Floats

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, which: slice | Ints | Mask) -> "Positions":
        return Positions(self.lat[which], self.lon[which])


@dataclass(frozen=True)
class GreatCircles:
    """Kilometres between sites and demand points, to be computed as they are needed."""

    sites: Positions
    points: Positions


@dataclass(frozen=True)
class Band:
    """Up to `up_to_km`, and beyond the band before, carrying costs `cost + rate × km`."""

    up_to_km: float
    cost: float = 0.0
    rate: float = 0.0


@dataclass(frozen=True)
class Rules:
    """What a plan must keep to. Sites go by index; a capacity is infinite where there is none."""

    required: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    min_sites: int = 1
    max_sites: int | None = None
    max_km: float = math.inf
    service_km: float = math.inf
    service_share: float = 0.0
    capacity: Floats | None = None
    min_throughput: Floats | None = None
    single_source: bool = False

    @property
    def steers_flows(self) -> bool:
        """Whether a point may have to go elsewhere than to its cheapest open site."""
        limits = self.capacity is not None or self.min_throughput is not None
        return limits or self.service_share > 0


@dataclass(frozen=True)
class Problem:
    """A unit costs `handling + site_handling + rate × km`, or what its band asks in place of that.

    The km are `circuity × measure`. The measure may also be a unit cost, at rate 1. As a matrix it
    has a row for each site, and infinity for a forbidden pair. Fixed costs are unscaled. Where the
    measure is no distance, `beyond` is the share of each pair's demand outside `service_km`.
    """

    demand: Floats
    fixed_costs: Floats
    measure: Floats | GreatCircles
    rate: float = 1.0
    handling: float = 0.0
    circuity: float = 1.0
    site_handling: Floats | None = None
    bands: tuple[Band, ...] = ()
    rules: Rules = Rules()
    beyond: Floats | None = None

    @property
    def is_linear(self) -> bool:
        """Whether unit costs rise in step with the measure, from every site alike."""
        return self.site_handling is None and not self.bands and self.rules.max_km == math.inf


@dataclass(frozen=True)
class Flows:
    """Shares of the points' demand, and the sites that serve them. Sorted by point."""

    point: Ints
    site: Ints
    share: Floats


@dataclass(frozen=True)
class Effort:
    """The size of the model and the work done on it, as in the paper's Tables 2-4."""

    model_rows: int = 0
    model_columns: int = 0
    model_nonzeros: int = 0
    nodes: int = 0
    simplex_iterations: int = 0


@dataclass(frozen=True)
class Solution:
    """A plan and what is proven about it. `sites` are the open sites' indices, ascending.

    `flows` are given only where the rules steer them.
    """

    status: Status
    sites: tuple[int, ...] = ()
    cost: float = math.inf
    lower_bound: float = math.inf
    seconds: float = 0.0
    effort: Effort = Effort()
    interrupted: bool = False
    flows: Flows | None = None


def unit_vectors(places: Positions) -> Floats:
    """3 × points. In space, nothing is special about the 180th meridian or the poles."""
    lat, lon = np.radians(places.lat), np.radians(places.lon)
    across = np.cos(lat)
    return np.array([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])


def arc_km(chord: Floats) -> Floats:
    """The great circle over a chord between unit vectors."""
    km: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.clip(chord / 2, 0, 1))
    return km
