"""The sites' fixed costs, and the rules that concern the sites alone."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.rules import Rules


@dataclass(frozen=True)
class Sites:
    """Between `least` and `most` sites open, and up to `most_changes` differ from `existing`.

    A fixed cost is what a site costs open less what it costs shut, so it is negative where closing
    is the dearer. A plan pays for each site the excess over its cheaper state, and never below 0.
    """

    fixed_costs: Floats
    required: Mask
    allowed: Mask
    least: int
    most: int
    existing: Mask
    most_changes: int

    @cached_property
    def open_costs(self) -> Floats:
        return self.fixed_costs.clip(min=0)

    @cached_property
    def shut_costs(self) -> Floats:
        return self.open_costs - self.fixed_costs

    @property
    def limits_changes(self) -> bool:
        return self.most_changes < len(self.existing)

    @property
    def may_drop(self) -> Mask:
        """The sites whose closing, where they serve nobody, is sure to be allowed and free."""
        return ~(self.required | self.existing)

    def cost(self, y: Floats | Mask) -> float:
        return float((self.open_costs * y + self.shut_costs * (1.0 - y)).sum())

    def tamed(self, known_cost: float) -> "Sites":
        """A closing dearer than a whole plan never happens, and its cost would hurt the numbers."""
        return replace(self, fixed_costs=self.fixed_costs.clip(min=-2 * known_cost))

    def rows(self) -> tuple[Floats, Floats]:
        """The limits on the count and the changes, as `matrix @ y >= lower`."""
        ones, count = np.ones(len(self.existing)), 2 + self.limits_changes
        matrix = np.array([ones, -ones, np.where(self.existing, 1.0, -1.0)])
        lower = [self.least, -self.most, self.existing.sum() - self.most_changes]
        return matrix[:count], np.array(lower[:count], dtype=float)

    @property
    def least_fixed_cost(self) -> float:
        """Infinite if no plan keeps the rules."""
        if not self.has_room(self.required, self.allowed):
            return math.inf
        ranks = np.unique(self.fixed_costs, return_inverse=True)[1]
        return self.cost(self._within_count(-ranks / len(ranks), self.fixed_costs < 0))

    def changes(self, plan: Mask) -> int:
        return int(np.count_nonzero(plan != self.existing))

    def admits(self, plan: Mask) -> bool:
        within = (plan >= self.required).all() and (plan <= self.allowed).all()
        counts_fit = self.least <= plan.sum() <= self.most
        return bool(within and counts_fit and self.changes(plan) <= self.most_changes)

    def has_room(self, opened: Mask, allowed: Mask) -> bool:
        """Whether some plan holds `opened`, lies within `allowed` and keeps the limits."""
        counts_fit = max(self.least, opened.sum()) <= min(self.most, allowed.sum())
        if counts_fit and self.limits_changes:
            nearest = opened | (allowed & self.existing)
            more = max(self.least - nearest.sum(), nearest.sum() - self.most, 0)
            counts_fit = self.changes(nearest) + more <= self.most_changes
        return bool(counts_fit and (opened <= allowed).all())

    def rounded(self, y: Floats | Mask) -> Mask:
        """The sites that a relaxation opens by half or more, as far as the limits allow."""
        plan = self._within_count(y, y >= 0.5)
        if self.changes(plan) > self.most_changes and self.has_room(self.required, self.allowed):
            return self._most_worth(y.astype(float) - 0.5)
        return plan

    def within_changes(self, plan: Mask) -> Mask:
        """For a search that can mend a count of sites, but not too many changes."""
        return self.rounded(plan) if self.limits_changes else plan

    def _within_count(self, y: Floats | Mask, wanted: Mask) -> Mask:
        ranking = np.argsort(-(np.where(self.allowed, y, -1) + 2 * self.required), kind="stable")
        count = int((self.allowed & wanted | self.required).sum())
        plan = np.zeros(len(y), dtype=bool)
        plan[ranking[: min(max(count, self.least), self.most)]] = True
        return plan

    def _most_worth(self, worth: Floats) -> Mask:
        """Try each number of existing sites kept, with as many new ones as then fit and pay."""
        ranking = np.argsort(-worth, kind="stable")
        free = ranking[(self.allowed & ~self.required)[ranking]]
        old, new = free[self.existing[free]], free[~self.existing[free]]
        kept, count = np.arange(len(old), -1, -1), int(self.required.sum())
        spare = self.most_changes - self.changes(self.required) + kept
        fewest = np.maximum(self.least - count - kept, 0)
        most = np.minimum(np.minimum(self.most - count - kept, spare), len(new))
        added = np.clip((worth[new] > 0).sum(), fewest, most).clip(min=0)
        sums = np.append(0, worth[old].cumsum())[kept] + np.append(0, worth[new].cumsum())[added]
        best = np.where(fewest <= most, sums, -np.inf).argmax()
        plan = self.required.copy()
        plan[old[: kept[best]]] = plan[new[: added[best]]] = True
        return plan


def sites_of(fixed_costs: Floats, rules: Rules) -> Sites:
    index, today = np.arange(len(fixed_costs)), len(rules.existing)
    required, allowed = np.isin(index, rules.required), ~np.isin(index, rules.forbidden)
    least, most = rules.min_sites, min(rules.max_sites or len(index), len(index))
    changes = len(index) if rules.max_changes is None else min(rules.max_changes, len(index))
    least, most = max(least, today - changes), min(most, today + changes)
    return Sites(
        fixed_costs, required, allowed, least, most, np.isin(index, rules.existing), changes
    )
