"""The three kinds of rule: counts over sets of sites, limits on flows, and barred pairs.

The searches know these kinds, and no rule by its name. In the rules' formulas, y_j is 1 if site j
is open, x_ij is the share of store i's demand d_i that site j serves, and km_ij is their distance.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import InputError
from fclocate.network.options import flag
from fclocate.words import amount, counted

if TYPE_CHECKING:
    import pandas as pd

    from fclocate.network.rules import Rules

# These two are only named, since pandas is slow to import and `Rules` is made of the rule files.
Candidates: TypeAlias = "pd.DataFrame"
AllRules: TypeAlias = "Rules"
# The settings of a scenario that are not at their defaults, as a run stores them.
Settings: TypeAlias = Mapping[str, Any]
# A distance that passes a limit only by rounding is within it.
LIMIT_ROUNDING = 1 + 1e-12


class SiteCount(NamedTuple):
    """The open sites among `opened` and the shut ones among `shut` number `least` to `most`."""

    opened: Collection[int]
    shut: Collection[int] = ()
    least: int = 0
    most: float = math.inf


@dataclass(frozen=True)
class Limits:
    """What the rules ask of the flows and the pairs. A load is all that one open site ships."""

    reach_km: float = math.inf  # farther pairs are barred
    least_load: Floats | None = None
    most_load: Floats | None = None
    near_km: float = math.inf
    near_share: float = 0.0  # of all demand, to be served from within `near_km`
    is_unsplit: bool = False
    own_reach_km: Floats | None = None  # of each demand point
    reach_minutes: float = math.inf  # of the loaded times; those of a speed are in `reach_km`
    # Only a supply chain has these: by its sizes, and by the rows of the sources' table.
    least_sized_load: Floats | None = None
    most_sized_load: Floats | None = None
    most_supply: Floats | None = None


class Inputs(NamedTuple):
    """What a rule is checked against. `sites` has the candidates' columns."""

    dataset: str
    sites: Candidates
    has_km: bool
    has_sizes: bool = False
    has_minutes: bool = False  # that were loaded

    def require_km(self, given: Settings, setting: str) -> None:
        if setting in given and not self.has_km:
            raise InputError(
                f"'{self.dataset}' has loaded costs, not distances, for {flag(setting)}."
            )

    def require_minutes(self, given: Settings, setting: str) -> None:
        self.require_km(given, setting)
        if setting in given and not (self.has_minutes or "speed" in given):
            raise InputError(
                f"'{self.dataset}' has no travel times for {flag(setting)}. Give --osm FILE for "
                "those of real roads, or --speed to work them out from the distances."
            )


class Nearest(NamedTuple):
    """Each store's demand, and its least km and minutes, to explain why there is no plan."""

    demand: Floats
    km: Floats
    allowed: list[int]
    named: Callable[[Mask], str]  # counts and lists some of the stores
    minutes: Floats | None = None


class PlainModel(Protocol):
    """The model with a column y for each site, and a column x for each pair that is not barred."""

    y: Ints
    x: Ints
    site: Ints  # of each pair
    quantity: Floats  # that each pair carries if its x is 1, in multiples of `unit`
    beyond: Floats  # the share of that which comes from beyond the service distance
    total: float  # of all demand, likewise
    unit: float
    binaries: int  # so many of the first columns are whole

    def add(self, count: int, lower: float, upper: float, *terms: tuple[Any, Ints, Any]) -> None:
        """Add `count` rows. Each term is rows, columns and coefficients, which broadcast."""


class Rule:
    """One constraint on a plan. The evaluator checks each with code of its own."""

    name: str  # its setting, and its key in a plan's violations
    field: str  # of `Rules`, which holds its value
    other_settings: tuple[str, ...] = ()
    caps_sites = False  # it can stop ever more sites from opening
    needs_sites = False  # it can make one site too few

    def check(self, given: Settings) -> None:
        """Refuse settings that are wrong on any data."""

    def settle(self, given: Settings, inputs: Inputs) -> Collection[str]:
        """Refuse what these inputs cannot bear. Returns the settings that can play no part."""
        return ()

    def values(self, given: Settings, sites: Candidates) -> dict[str, Any]:
        """The fields of `Rules` that it sets, from the settings and the candidates' columns."""
        return {self.field: given[self.name]} if self.name in given else {}

    def flag(self, given: Settings) -> str:
        """The flag that people know it by."""
        return flag(self.name)

    def stated(self, rules: AllRules, given: Settings, ids: list[str]) -> str:
        """The rule as it stands in a list of rules that conflict."""
        return f"{self.flag(given)} {getattr(rules, self.field):g}"

    def broken(self, sizes: Mapping[str, float], given: Settings) -> str:
        """A sentence on how far a plan breaks it, from the evaluator's figures."""
        told = ", ".join(f"{name.replace('_', ' ')} {amount(n)}" for name, n in sizes.items())
        return f"The real stores break {self.flag(given)}: {told}."

    def obstacle(self, rules: AllRules, given: Settings, nearest: Nearest) -> str | None:
        """Why no plan can keep it, if that shows without solving."""
        return None


class CountRule(Rule, ABC):
    """A rule on which sites open. Its counts are also its rows in the plain model."""

    @abstractmethod
    def counts(self, rules: AllRules, sites: range) -> list[SiteCount]: ...

    def broken(self, sizes: Mapping[str, float], given: Settings) -> str:
        return f"The open sites break {self.flag(given)}, by {counted(sizes['sites'], 'site')}."


class LimitRule(Rule):
    """A rule on how the stores are served. By default, its value is the field `limit`."""

    limit: str  # of `Limits`

    def tighten(self, rules: AllRules, limits: Limits) -> Limits:
        return replace(limits, **{self.limit: getattr(rules, self.field)})

    def add_rows(self, rules: AllRules, model: PlainModel) -> None:
        """Add its rows to the plain model. Barred pairs have no columns there, so need none."""


class ColumnRule(LimitRule):
    """A limit that no flag sets. It comes from a `column` of another input than the candidates."""

    column: str

    def flag(self, given: Settings) -> str:
        return self.column

    def stated(self, rules: AllRules, given: Settings, ids: list[str]) -> str:
        return self.column


def for_each_site(column: "pd.Series[float]", for_all: float | None, empty: float) -> Floats | None:
    """The candidates' column, unless a flag gives one value for all. None if it limits no site."""
    values = column.to_numpy(float, na_value=empty).astype(float)
    if for_all is not None:
        values[:] = for_all
    return None if (values == empty).all() else values
