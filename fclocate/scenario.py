"""A scenario: what freight costs, and the rules that a network must keep."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple, dataclass, fields, replace
from itertools import pairwise
from typing import Any, get_args

from fclocate.errors import InputError
from fclocate.options import check_amount, check_choice
from fclocate.problem import Band, Objective

_POSITIVE = ("circuity", "truck_units", "min_sites", "max_sites", "site_count")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Each field is the flag of the same name; see docs/scenarios.md. Sites go by their ids."""

    name: str | None = None
    rate: float | None = None
    handling: float = 0.0
    circuity: float = 1.0
    trip_cost: float | None = None
    trip_km_cost: float | None = None
    truck_units: float | None = None
    bands: Sequence[Band] = ()
    demand_growth: float = 0.0
    require: Sequence[str] = ()
    forbid: Sequence[str] = ()
    site_count: int | None = None
    min_sites: int | None = None
    max_sites: int | None = None
    max_km: float | None = None
    service_km: float | None = None
    service_share: float | None = None
    capacity: float | None = None
    min_throughput: float | None = None
    ignore_capacity: bool = False
    single_source: bool = False
    objective: Objective = "cost"
    fixed_cost: float | None = None
    inbound_rate: float | None = None
    opening_cost: float | None = None
    closing_cost: float | None = None
    max_changes: int | None = None

    def __post_init__(self) -> None:
        if not -1 <= self.demand_growth <= 1e6:
            raise InputError("--demand-growth is a fraction from -1 up: write 0.1 for 10% more.")
        for name, value in (vars(self) | {"demand_growth": None}).items():
            if isinstance(value, int | float) and not isinstance(value, bool):
                check_amount(flag(name), value, positive=name in _POSITIVE)
        for name in ("require", "forbid"):
            ids = getattr(self, name)
            object.__setattr__(
                self, name, tuple(sorted({ids} if isinstance(ids, str) else set(ids)))
            )
        object.__setattr__(self, "bands", tuple(self.bands))
        if (self.max_changes or 0) % 1:
            raise InputError(f"--max-changes is a whole number, not {self.max_changes:g}.")
        _check_freight(self)
        check_choice("--objective", self.objective, get_args(Objective))
        if self.service_km is None and self.service_share is not None:
            raise InputError("--service-km and --service-share go together.")
        if (self.service_share or 0) > 1:
            raise InputError("--service-share is a fraction of demand: write 0.9 for 90%.")
        if self.ignore_capacity and self.capacity is not None:
            raise InputError("Give either --capacity or --ignore-capacity.")


def flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """A scenario's identity, as JSON. Without defaults, so a new setting changes no old one."""
    settings: dict[str, Any] = {}
    for setting in fields(scenario):
        value = getattr(scenario, setting.name)
        if setting.name == "name" or value == setting.default:
            continue
        if setting.name == "bands":
            value = [[None if math.isinf(x) else float(x) for x in astuple(b)] for b in value]
        elif isinstance(value, tuple):
            value = list(value)
        elif not isinstance(value, bool | str):
            value = float(value)
        settings[setting.name] = value
    return settings


def name_of(scenario: Scenario) -> str:
    """Its own name, or else its settings in words."""
    return scenario.name or _in_words(scenario, settings_of(scenario)) or "default"


def _in_words(scenario: Scenario, names: Collection[str]) -> str:
    def word(name: str, value: Any) -> str:
        if name == "bands":
            return f"bands={len(value)}"
        if isinstance(value, tuple):
            return f"{name}={','.join(value)}"
        if value is None or isinstance(value, bool):
            return name if value else f"no {name}"
        return f"{name}={value}" if isinstance(value, str) else f"{name}={value:.12g}"

    return " ".join(word(name, getattr(scenario, name)) for name in names)


def only(scenarios: Sequence[Scenario]) -> Scenario:
    if len(scenarios) > 1:
        raise InputError(f"These are {len(scenarios):,} scenarios; only `study` takes several.")
    return scenarios[0]


def varied(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """With these settings changed, and a name that says so."""
    changed = replace(scenario, **changes)
    if scenario.name is None or not changes:
        return changed
    return replace(changed, name=f"{scenario.name}, {_in_words(changed, changes)}")


def _check_freight(scenario: Scenario) -> None:
    by_trip = scenario.trip_cost is not None or scenario.trip_km_cost is not None
    if (scenario.rate is not None) + by_trip + bool(scenario.bands) > 1:
        raise InputError(
            "Give freight in one form: --rate, or --trip-cost and --trip-km-cost, or --bands."
        )
    if by_trip and scenario.truck_units is None:
        raise InputError("A cost for each trip needs --truck-units, the units in one truck.")
    if scenario.truck_units is not None and not (by_trip or scenario.bands):
        raise InputError("--truck-units goes with --trip-cost, --trip-km-cost or --bands.")
    for band in scenario.bands:
        check_amount("A band's cost", band.cost)
        check_amount("A band's rate", band.rate)
    ends = [0.0, *(band.up_to_km for band in scenario.bands)]
    if not all(near < far for near, far in pairwise(ends)):
        raise InputError("Each band's up_to_km must be above the one before, and above 0.")


DEFAULT_SCENARIO = Scenario()
