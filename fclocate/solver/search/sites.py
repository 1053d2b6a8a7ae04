"""The sites' fixed costs, and the rules that concern the sites alone."""

import math
from dataclasses import dataclass

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.rules import Rules


@dataclass(frozen=True)
class Sites:
    """Fixed costs are scaled. Between `least` and `most` sites open."""

    fixed_costs: Floats
    required: Mask
    allowed: Mask
    least: int
    most: int

    @property
    def least_fixed_cost(self) -> float:
        """Infinite if no plan has a fitting count."""
        if not self.has_room(self.required, self.allowed):
            return math.inf
        optional = np.sort(self.fixed_costs[self.allowed & ~self.required])
        more = max(self.least - int(self.required.sum()), 0)
        return float(self.fixed_costs[self.required].sum() + optional[:more].sum())

    def admits(self, plan: Mask) -> bool:
        within = (plan >= self.required).all() and (plan <= self.allowed).all()
        return bool(within and self.least <= plan.sum() <= self.most)

    def has_room(self, opened: Mask, allowed: Mask) -> bool:
        """Whether some plan holds `opened`, lies within `allowed` and has a fitting count."""
        counts_fit = max(self.least, opened.sum()) <= min(self.most, allowed.sum())
        return bool(counts_fit and (opened <= allowed).all())

    def rounded(self, y: Floats | Mask) -> Mask:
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
