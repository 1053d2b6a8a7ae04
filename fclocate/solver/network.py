"""What a search asks about a set of open sites, however the points are then served."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fclocate.model import Floats, Flows, Mask, Rules
from fclocate.solver.clock import Clock


@dataclass(frozen=True)
class Sites:
    """The sites' scaled fixed costs, and the rules that concern the sites alone."""

    fixed_costs: Floats
    required: Mask
    allowed: Mask
    least: int
    most: int

    def admits(self, plan: Mask) -> bool:
        within = (plan >= self.required).all() and (plan <= self.allowed).all()
        return bool(within and self.least <= plan.sum() <= self.most)

    def has_room(self, opened: Mask, allowed: Mask) -> bool:
        """Whether some plan holds `opened`, lies within `allowed` and has a fitting count."""
        counts_fit = max(self.least, opened.sum()) <= min(self.most, allowed.sum())
        return bool(counts_fit and (opened <= allowed).all())

    def rounded(self, y: Floats) -> Mask:
        """The sites that a relaxation opens by half or more, as far as the count allows."""
        ranking = np.argsort(-(np.where(self.allowed, y, -1) + 2 * self.required), kind="stable")
        count = int((self.allowed & (y >= 0.5) | self.required).sum())
        plan = np.zeros(len(y), dtype=bool)
        plan[ranking[: min(max(count, self.least), self.most)]] = True
        return plan


def sites_of(fixed_costs: Floats, rules: Rules) -> Sites:
    index = np.arange(len(fixed_costs))
    required, allowed = np.isin(index, rules.required), ~np.isin(index, rules.forbidden)
    most = min(rules.max_sites or len(index), len(index))
    return Sites(fixed_costs, required, allowed, rules.min_sites, most)


@dataclass(frozen=True)
class Costed:
    """The transport cost of the best way found to serve a plan, and a bound on every way."""

    cost: float
    bound: float
    flows: Flows | None = None


class Network(Protocol):
    dearest: float  # no plan's transport costs more
    floors: Floats  # every plan's transport costs at least their sum

    def could_serve(self, opened: Mask, allowed: Mask, most: int) -> bool:
        """Quick tests, passed if any plan of up to `most` sites between the two serves everyone."""

    def costed(self, plan: Mask, limit: float, clock: Clock, exactly: bool) -> Costed:
        """It may stop once the bound reaches `limit`; and, unless `exactly`, short of a proof."""

    def first_plan(self, sites: Sites) -> Mask: ...

    def improve(self, plan: Mask, sites: Sites, known_cost: float, clock: Clock) -> Mask:
        """Local search."""

    def idle(self, plan: Mask, costed: Costed) -> Mask:
        """The open sites that could each close at no cost in transport."""
