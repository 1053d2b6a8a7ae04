"""The cheapest schedule, given a cost for each state of each place: the Lagrangian's last step."""

from typing import Protocol

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.solver.joint.nodes import Node
from fclocate.solver.joint.paths import Moves, cheapest_paths, compile_paths, path_penalties
from fclocate.solver.joint.schedules import Counts, Schedules
from fclocate.solver.lagrangian import subproblem
from fclocate.solver.lagrangian.subproblem import OPEN, LagrangianData, SiteChoices
from fclocate.solver.lagrangian.volume import compile_lagrangian, new_workspace


class Choice(Protocol):
    """Chooses among a node's schedules. Costs are stages × places × states."""

    schedule: Ints  # that was last chosen

    def enter(self, node: Node) -> Counts:
        """Prepare for a node, and return the counts that this does not keep itself."""

    def choose(self, costs: Floats, change_prices: Floats) -> float:
        """Set the cheapest `schedule`, and return its cost, which is infinite if there is none."""

    def penalties(self) -> Floats:
        """Return how much dearer each state would make the last choice."""


class PathChoice:
    """Takes each place's cheapest path through the periods. It keeps no count."""

    def __init__(self, schedules: Schedules) -> None:
        compile_paths()
        self._schedules, self._moves = schedules, Moves.of(schedules)
        self.schedule = np.zeros(schedules.shape[:2], np.int64)
        self._ahead = np.zeros(schedules.shape)

    def enter(self, node: Node) -> Counts:
        return self._schedules.counts.joined(node.counts)

    def choose(self, costs: Floats, change_prices: Floats) -> float:
        self._terms = costs, self._moves, change_prices
        return cheapest_paths(*self._terms, self.schedule, self._ahead)

    def penalties(self) -> Floats:
        penalties = np.zeros(self._ahead.shape)
        path_penalties(*self._terms, self._ahead, penalties)
        return penalties


class NestedChoice:
    """Takes the best places of one stage, within the counts of all sites and of nested regions.

    That is the choice of `lagrangian/`, among places that serve nobody.
    """

    def __init__(self, schedules: Schedules) -> None:
        compile_lagrangian()
        self._schedules, places = schedules, schedules.shape[1]
        self.schedule = np.zeros((1, places), np.int64)
        self._data = LagrangianData(np.full((places, 1), np.inf), fixed_costs=np.zeros(places))
        self._work = new_workspace(self._data, 1)

    def enter(self, node: Node) -> Counts:
        schedules, (possible,) = self._schedules, node.possible
        is_site = schedules.place < schedules.site_count
        signs = schedules.counts.signs
        is_total = (signs == is_site).all(axis=1) | (-signs == is_site).all(axis=1)
        kept = node.counts.joined(Counts._make(part[is_total] for part in schedules.counts))
        by_place = schedules.by_state(kept.signs)[:, :, 1]
        order = np.argsort(abs(by_place).sum(axis=1), kind="stable")
        regions, is_least, limit = by_place[order] != 0, by_place[order].sum(axis=1) > 0, kept.least
        state = 1 * possible[:, 1:].any(axis=1) - possible[:, 0]
        self._choices = SiteChoices(
            state,
            np.flatnonzero(state >= 0),
            np.zeros((0, 2), np.int64),
            regions,
            np.where(is_least, np.ceil(limit[order] - 1e-6), 0).astype(np.int64),
            np.where(is_least, len(state), np.floor(1e-6 - limit[order])).astype(np.int64),
            np.zeros(0, dtype=bool),
            0,
        )
        return Counts._make(part[~is_total] for part in schedules.counts)

    def choose(self, costs: Floats, change_prices: Floats) -> float:
        (self._costs,) = costs
        self._if_open, shut = self._costs[:, 1:].min(axis=1), self._costs[:, 0]
        if np.isinf(np.minimum(self._if_open, shut)).any():
            return np.inf
        self._data.fixed_costs[:] = np.nan_to_num(self._if_open, posinf=0)
        value = subproblem.evaluate(self._data, self._choices, np.zeros(2), self._work, np.zeros(2))
        self.schedule[0] = (self._work.chosen == OPEN) * (1 + self._costs[:, 1:].argmin(axis=1))
        return value

    def penalties(self) -> Floats:
        flips = np.zeros(len(self._costs))
        subproblem.penalties(self._data, self._choices, np.zeros(2), self._work, flips)
        flips[self._choices.state != 0] = 0
        above = self._costs[:, 1:] - np.nan_to_num(self._if_open, posinf=0)[:, None]
        return np.column_stack([(-flips).clip(min=0), above + flips.clip(min=0)[:, None]])[None]
