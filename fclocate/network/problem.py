"""What the solver is given: demand, costs and rules, as arrays."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from fclocate.arrays import Floats, Ints
from fclocate.network.chain import Chain
from fclocate.network.rules import Rules
from fclocate.network.solution import Flows
from fclocate.network.units import Unit

if TYPE_CHECKING:
    from fclocate.geometry import GreatCircles, Positions
    from fclocate.network.roads import Journeys

# The least cost, the most demand within `service_km`, or the fewest sites.
Objective: TypeAlias = Literal["cost", "coverage", "sites"]


@dataclass(frozen=True)
class Band:
    """Up to `up_to_km`, and beyond the band before, carrying costs `cost + rate × distance`.

    Under a scenario's `miles`, `rate` is for a mile and `up_to` is in miles. Where given, `up_to`
    takes the place of `up_to_km`, and `rate_per_km` that of `rate`.
    """

    up_to_km: float = math.inf
    cost: float = 0.0
    rate: float = 0.0
    up_to: float | None = field(default=None, compare=False, repr=False)
    rate_per_km: float | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, other in ("up_to_km", self.up_to), ("rate", self.rate_per_km):
            if other is not None:
                object.__setattr__(self, name, other)


def band_in_km(band: Band, unit: Unit) -> Band:
    end = band.up_to_km * (1 if band.up_to is None else unit.km)
    return Band(end, band.cost, band.rate / (unit.km if band.rate_per_km is None else 1))


@dataclass(frozen=True)
class Problem:
    """Demand points, candidate sites, their costs and the rules: all that one solve needs.

    A unit costs `handling + site_handling + rate × km`, or what its band asks in place of the rate.
    The km are `circuity × measure`. The measure may also be a unit cost, at rate 1. As a matrix it
    has a row for each site, and infinity for a forbidden pair. Fixed costs are unscaled. Where the
    measure is no distance, `beyond` is the share of each pair's demand outside `service_km`.
    `change_costs` are paid, unscaled, for closing each existing site or opening each other one.
    A `chain` adds all that lies upstream of the sites; `beyond` then has a row for each shipper.
    So do any loaded `minutes`, which are infinite where they are not known.
    """

    demand: Floats
    fixed_costs: Floats
    measure: "Floats | GreatCircles"
    rate: float = 1.0
    handling: float = 0.0
    circuity: float = 1.0
    site_handling: Floats | None = None
    bands: tuple[Band, ...] = ()
    rules: Rules = field(default_factory=Rules)
    beyond: Floats | None = None
    objective: Objective = "cost"
    change_costs: Floats | None = None
    chain: Chain | None = None
    minutes: Floats | None = None

    @property
    def store_count(self) -> int:
        return int(self.chain.store[-1]) + 1 if self.chain else len(self.demand)

    def store_of(self, points: Ints) -> Ints:
        """The store or cluster of each of these demand points."""
        return self.chain.store[points] if self.chain else points

    def shippers_in(self, flows: Flows) -> set[int]:
        """Those that serve a point, or pass goods on to a site."""
        import numpy as np  # A command that only reads stored runs need not wait for it.

        busy = set(np.flatnonzero(np.bincount(flows.site)).tolist())
        if self.chain and flows.upstream:
            busy.update(self.chain.transfers.start[flows.upstream.transfers > 0].tolist())
        return busy

    @property
    def is_linear(self) -> bool:
        """Whether unit costs rise in step with the measure, from every site alike."""
        limits = self.rules.limits
        is_in_reach = min(limits.reach_km, limits.reach_minutes) == math.inf
        is_in_reach &= limits.own_reach_km is None
        return self.site_handling is None and not self.bands and is_in_reach


class Mix(NamedTuple):
    """The share of each product in each point's demand. Sorted by point, and then by product."""

    point: Ints
    product: Ints
    share: Floats


@dataclass(frozen=True, eq=False)
class DemandPoints:
    """Demand, and its distances or costs from the sites. With `cluster`, those are to be summed."""

    demand: Floats
    measure: "Floats | GreatCircles"
    cluster: Ints | None = None
    max_km: Floats | None = None  # each point's own limit
    mix: Mix | None = None  # only for a supply chain
    places: "Positions | None" = None
    minutes: Floats | None = None  # like the measure, if they were loaded
    from_sources: "Journeys | None" = None  # by row of the sources' table, if roads were loaded
