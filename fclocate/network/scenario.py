"""A scenario: what freight costs, and the rules that a network must keep."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import pairwise
from typing import Any, get_args

from fclocate.errors import InputError
from fclocate.network.bands import Band, band_in_km
from fclocate.network.freight import RATE_SETTINGS, SHIPMENT_SETTINGS
from fclocate.network.growth import MOST_GROWTH, growth_of
from fclocate.network.options import check_amount, check_choice, flag, repeated, setting, type_of
from fclocate.network.rules import RULES
from fclocate.network.solution import Objective
from fclocate.network.units import unit_of

_POSITIVE = ("circuity", "speed", "truck_units", "min_sites", "max_sites", "site_count")
# Each has the forms in which one thing may be said, of which a scenario takes one.
_ONE_OF = (
    ({"rate"}, {"trip_cost", "trip_km_cost"}, {"bands"}),
    ({"max_km"}, {"max_distance"}),
    ({"service_km"}, {"service_distance"}, {"service_minutes"}),
    ({"capacity"}, {"ignore_capacity"}),
    ({"stock_cost"}, {"stock_cost_today"}),
)
# The settings that pick a part of the loaded demand.
OF_CASES = "period", "future"
OF_CHANGED_DATA = {"demand_growth", "growth_where", "freight_scale", *OF_CASES}
# The settings that say what freight costs.
FREIGHT_SETTINGS = {"trip_cost", "trip_km_cost", "truck_units", "bands", "circuity", "miles"}
FREIGHT_SETTINGS |= {*RATE_SETTINGS.values(), *SHIPMENT_SETTINGS}
_cost, _rule = partial(setting, "Costs"), partial(setting, "Rules")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The costs and rules of one question to the solver.

    Each field is the flag and the TOML key of the same name. Sites go by their ids. `name` and
    `probability` are no flags, and change no answer. The latter is its weight in `hedge`.
    """

    name: str | None = None
    rate: float | None = _cost("Cost of one unit over one km, or one mile under --miles.")
    handling: float = _cost("Cost of each unit shipped. Default: 0.", 0.0)
    circuity: float = _cost("Road km for each great-circle km. Default: 1.", 1.0)
    trip_cost: float | None = _cost("Charge for each trip, in place of --rate.")
    trip_km_cost: float | None = _cost("Charge for each km of a trip.")
    truck_units: float | None = _cost("Units in one truck.")
    bands: Sequence[Band] = _cost("A table of up_to_km, cost and rate.", (), "FILE")
    demand_growth: float = _cost("Such as 0.1, for 10% more everywhere.", 0.0)
    require: Sequence[str] = _rule("Sites that must open.", (), "ID,ID")
    forbid: Sequence[str] = _rule("Sites that must stay closed.", (), "ID,ID")
    site_count: int | None = _rule("Open exactly this many.")
    min_sites: int | None = _rule("Open at least this many.")
    max_sites: int | None = _rule("Open at most this many.")
    max_km: float | None = _rule("Serve no store from farther.")
    service_km: float | None = _rule("The distance that counts as good service.")
    service_share: float | None = _rule("Serve this share of demand, such as 0.9, within it.")
    capacity: float | None = _rule("The most units that any site ships.")
    min_throughput: float | None = _rule("The fewest units that an open site ships.")
    ignore_capacity: bool = _rule("Solve as if no site had a capacity.", False)
    single_source: bool = _rule("Serve each store from one site.", False)
    objective: Objective = _rule(
        "The least cost (the default), the most demand within --service-km, or fewest sites.",
        "cost",
        "cost|coverage|sites",
    )
    fixed_cost: float | None = _cost("Cost of a site, if candidates have none.")
    inbound_rate: float | None = _cost("As --rate, from a source to a site.")
    opening_cost: float | None = _cost("Cost of opening a new site that has none of its own.")
    closing_cost: float | None = _cost("The same for closing an existing site.")
    max_changes: int | None = _rule("At most this many openings and closings together.")
    miles: bool = _cost("Rates, bands, the -distance flags and the answer are in miles.", False)
    max_distance: float | None = _rule("As --max-km, but in miles under --miles.")
    service_distance: float | None = _rule("As --service-km, but in miles under --miles.")
    direct_rate: float | None = _cost("As --rate, from a source straight to a store.")
    among: Sequence[str] = repeated(
        "Rules", "So many of these open: C1,C2:0-1, state=SP:2- or state:1-.", "SITES:MIN-MAX"
    )
    only_with: Sequence[str] = repeated("Rules", "Site A opens only if B does.", "A:B")
    max_minutes: float | None = _rule("Serve no store from a longer journey.")
    service_minutes: float | None = _rule("As --service-km, but a travel time.")
    speed: float | None = _rule("Gives travel times without roads: km/h, or mph under --miles.")
    shortage_cost: float | None = _cost("Cost of a unit that is not delivered. Default: all are.")
    freight_scale: float = _cost("Multiplier of all freight, as for fuel. Default: 1.", 1.0)
    growth_where: Sequence[str] = repeated(
        "Costs", "Growth of some stores or a product: state=SP:0.1.", "COLUMN=VALUE:FRACTION"
    )
    transfer_rate: float | None = _cost("As --rate, from one site to another.")
    shipment_cost: float | None = _cost("Charge for each delivery to a store.")
    shipment_rate: float | None = _cost("Charge for each km, or mile, of each such delivery.")
    min_charge: float | None = _cost("The least that the freight of one such delivery costs.")
    stock_cost: float | None = _cost("A site's stock costs this × its throughput ^ --stock-power.")
    stock_cost_today: float | None = _cost("What all stock costs today, in place of --stock-cost.")
    stock_power: float = _cost("Above 0, and at most 1. Default: 0.5.", 0.5)
    co2: float | None = _cost("Kg of CO2 for one unit over one km, or one mile, on every leg.")
    carbon_price: float | None = _cost("Cost of a tonne of CO2.")
    max_co2: float | None = _rule("Emit at most so many kg of CO2 in all.")
    period: str | None = _cost("Take the demand of this loaded period.", metavar="NAME")
    future: str | None = _cost("Take that of this loaded future, or their mean.", None, "NAME|mean")
    probability: float | None = None

    def __post_init__(self) -> None:
        check_probability(self.probability)
        for name in OF_CASES:
            if (value := getattr(self, name)) is not None:  # A year may come as a number.
                object.__setattr__(self, name, str(value).strip())
        if not -1 <= self.demand_growth <= MOST_GROWTH:
            raise InputError("--demand-growth is a fraction from -1 up: write 0.1 for 10% more.")
        for name, kind in TYPES.items():
            value = getattr(self, name)
            if kind in (int, float) and name != "demand_growth":
                check_amount(flag(name), value, positive=name in _POSITIVE)
            if kind is int and (value or 0) % 1:
                raise InputError(f"{flag(name)} is a whole number, not {value:g}.")
            if kind is float and value is not None:  # An int would make arrays of whole numbers.
                object.__setattr__(self, name, float(value))
            if kind == Sequence[str]:
                ids = {value} if isinstance(value, str) else set(value)
                object.__setattr__(self, name, tuple(sorted(ids)))
        object.__setattr__(self, "bands", tuple(self.bands))
        _check_freight(self)
        _check_growth(self)
        _check_stock(self)
        check_choice("--objective", self.objective, get_args(Objective))
        given = settings_of(self)
        for rule in RULES.values():
            rule.check(given)


TYPES = {one.name: type_of(one) for one in fields(Scenario)}
# The other lists of text are ids, with commas between them.
REPEATED = {one.name for one in fields(Scenario) if one.metadata.get("is_repeated")}


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's settings that are not at their defaults, ready to be written as JSON.

    They are its identity. Defaults are left out, so that a new setting changes no old scenario.
    """
    settings: dict[str, Any] = {}
    for one in fields(scenario):
        value = getattr(scenario, one.name)
        if one.name in ("name", "probability") or value == one.default:
            continue
        if one.name == "bands":
            rows = ((band.up_to_km, band.cost, band.rate) for band in bands_in_km(scenario))
            value = [[None if math.isinf(x) else float(x) for x in row] for row in rows]
        elif isinstance(value, tuple):
            value = list(value)
        elif not isinstance(value, bool | str):
            value = float(value)
        settings[one.name] = value
    return settings


def scenario_of(settings: Mapping[str, Any], name: str | None = None) -> Scenario:
    """Build a Scenario from a dict of settings: the inverse of `settings_of`."""
    values = dict(settings)
    values |= {key: int(value) for key, value in settings.items() if TYPES[key] is int}
    values["bands"] = [
        Band(math.inf if end is None else end, cost, rate_per_km=rate)
        for end, cost, rate in settings.get("bands", ())
    ]
    return Scenario(name=name, **values)


def bands_in_km(scenario: Scenario) -> list[Band]:
    return [band_in_km(band, unit_of(vars(scenario))) for band in scenario.bands]


def name_of(scenario: Scenario) -> str:
    """Return the scenario's name or, if it has none, its non-default settings as one line."""
    return scenario.name or in_words(settings_of(scenario))


def in_words(settings: Mapping[str, Any]) -> str:
    """Return settings as one line of text, such as `rate=0.01 max_km=300`."""

    def word(name: str, value: Any) -> str:
        if name == "bands":
            return f"bands={len(value)}"
        if name == "miles" and value:  # On its own, it would read as the unit of the number before.
            return "unit=miles"
        if isinstance(value, tuple | list):
            return f"{name}={(';' if name in REPEATED else ',').join(value)}"
        if value is None or isinstance(value, bool):
            return name if value else f"no {name}"
        return f"{name}={value}" if isinstance(value, str) else f"{name}={value:.12g}"

    return " ".join(word(name, value) for name, value in settings.items()) or "default"


def only(scenarios: Sequence[Scenario]) -> Scenario:
    """Return the one scenario in the list, and raise an error if there are several."""
    if len(scenarios) > 1:
        raise InputError(
            f"These are {len(scenarios):,} scenarios; only `study` and `hedge` take several."
        )
    return scenarios[0]


def without(scenario: Scenario, names: Collection[str]) -> Scenario:
    """Return the scenario with these settings back at their defaults."""
    return replace(scenario, **{name: getattr(Scenario, name) for name in names})


def varied(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Return a copy of the scenario with these changes, which are appended to any name it has.

    There they take the place of earlier changes of the same settings.
    """
    changed = replace(scenario, **changes)
    names = [name for name in changes if name != "probability"]
    if scenario.name is None or not names:
        return changed
    told = in_words({name: getattr(changed, name) for name in names})
    first, *kept = scenario.name.split(", ")
    for name in names:
        outdated = in_words({name: getattr(scenario, name)})
        kept = [f" {part} ".replace(f" {outdated} ", " ").strip() for part in kept]
    return replace(changed, name=", ".join([first, *filter(None, kept), told]))


def in_unit_of(scenario: Scenario, *, miles: bool) -> Scenario:
    """Return the same scenario with its rates, distances and speed in miles, or else in km."""
    ratio = unit_of({"miles": miles}).km / unit_of(vars(scenario)).km
    given, changes = settings_of(scenario), dict[str, Any]()
    for name in given.keys() & {*RATE_SETTINGS.values(), "shipment_rate", "co2"}:
        changes[name] = given[name] * ratio
    for name in given.keys() & {"max_distance", "service_distance", "speed"}:
        changes[name] = given[name] / ratio
    bands = [Band(b.up_to_km, b.cost, rate_per_km=b.rate) for b in bands_in_km(scenario)]
    return replace(scenario, miles=miles, bands=bands, **changes)


def overridden(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Return a copy of the scenario with these changes, resetting the settings they conflict with.

    Setting a rate, for one, clears the bands. An unknown setting raises InputError.
    """
    if unknown := changes.keys() - TYPES.keys():
        raise InputError(f"A scenario has no setting '{min(unknown)}'.")
    given, replaced = settings_of(scenario), dict[str, Any]()
    for forms in _ONE_OF:
        if chosen := {name for form in forms if changes.keys() & form for name in form}:
            others = {name for form in forms for name in form} - chosen
            replaced |= {name: getattr(Scenario, name) for name in others & given.keys()}
    drops_trips = replaced.keys() & {"trip_cost", "trip_km_cost"}
    if ("rate" in changes or drops_trips) and "truck_units" in given:
        replaced["truck_units"] = None
    return varied(scenario, replaced | dict(changes))


def differing_terms(scenarios: Sequence[Scenario]) -> list[str]:
    """Return the settings in which some scenarios differ, but for those of their demand."""
    of_demand = "name", "probability", "demand_growth", "growth_where", *OF_CASES
    names = [name for name in TYPES if name not in of_demand]
    return [name for name in names if len({getattr(one, name) for one in scenarios}) > 1]


def without_a_mean(scenarios: Sequence[Scenario]) -> list[str]:
    """Return those of the `differing_terms` that are not an amount in each of the scenarios."""
    return [
        name
        for name in differing_terms(scenarios)
        if TYPES[name] is not float
        or name == "stock_cost_today"
        or any(getattr(one, name) is None for one in scenarios)
    ]


def check_probability(probability: float | None) -> None:
    """Raise InputError if a scenario's probability is given, and is not from 0 to 1."""
    if probability is not None and not 0 <= probability <= 1:
        raise InputError(f"A probability is from 0 to 1, as 0.25 for 25%; not {probability:g}.")


def _check_growth(scenario: Scenario) -> None:
    """Raise an error if a --growth-where is malformed, or two name the same COLUMN=VALUE."""
    growths = map(growth_of, scenario.growth_where)
    places = Counter(f"{growth.column}={growth.value}".casefold() for growth in growths)
    for place, count in places.items():
        if count > 1:
            raise InputError(f"--growth-where gives {place} two growths. Give one.")


def _check_stock(scenario: Scenario) -> None:
    """Raise InputError if the cost of stock is given in two ways, or its power is out of range."""
    if scenario.stock_cost is not None and scenario.stock_cost_today is not None:
        raise InputError("Give either --stock-cost or --stock-cost-today.")
    if not 0 < scenario.stock_power <= 1:
        raise InputError(
            f"--stock-power must be above 0 and at most 1, not {scenario.stock_power:g}. It is 0.5 "
            "for safety stock that is pooled, and 1 for stock that is not."
        )


def _check_freight(scenario: Scenario) -> None:
    """Raise InputError if freight is priced in two ways, or its settings are incomplete or wrong.

    The ways are by rate, by trip and by distance bands.
    """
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
    ends = [0.0, *(band.up_to_km for band in bands_in_km(scenario))]
    if not all(near < far for near, far in pairwise(ends)):
        raise InputError("Each band's up_to_km must be above the one before, and above 0.")


DEFAULT_SCENARIO = Scenario()
