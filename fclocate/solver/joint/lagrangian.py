"""The Lagrangian bound of cases with limits on their flows, maximised by the volume algorithm.

Each case keeps the multipliers and the knapsacks that it would have alone. The counts of sites and
of changes get multipliers too, and so each place's states are a cheapest path through the stages.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fclocate.arrays import Floats
from fclocate.network.design import Design
from fclocate.solver.joint.best import Best
from fclocate.solver.joint.choices import Choice, NestedChoice, PathChoice
from fclocate.solver.joint.knapsacks import Knapsacks, compile_knapsacks
from fclocate.solver.joint.nodes import Bound, Node
from fclocate.solver.joint.schedules import Counts
from fclocate.solver.joint.serving import LimitedServer

_ROOT_STEPS, _NODE_STEPS = 1000, 60
_FIRST_PACE, _FASTER, _SLOWER, _TOP_PACE, _STALLED = 0.3, 1.1, 0.66, 2.0, 1e-4
_ROOT_HOPE, _NODE_HOPE = 0.2, 0.005  # The steps aim at most this share above the bound.
_LEAST_BLEND, _MOST_BLEND = 0.05, 0.2
_WEIGHINGS = 10  # Under minimax, so often the cases' weights are revised at the root.
_LEAST_WEIGHT = 1e-3
_SHARINGS, _SHARED = 8, 1 / 3  # how often each period takes what share of its penalties
_COUNT_SCALE = 0.03  # of the number of points: the size of the steps of a count's multiplier


class _Hint(NamedTuple):
    """Where an ascent ended: its multipliers, and the weights of the cases."""

    multipliers: Floats  # those of each case, of each stage's changes, and of each count
    weights: Floats


class Split(NamedTuple):
    """A bound as a sum over periods that are no longer tied to each other.

    Each period pays `prices` for its places' states, in place of its fixed costs, and then costs at
    least its `case_bounds`. Whatever it is shown to cost beyond that, times its weight, adds to the
    `value`.
    """

    value: float
    prices: Floats  # periods × places × states
    case_bounds: Floats


class Lagrangian:
    """Bounds the nodes of a joint problem whose flows are limited."""

    def __init__(self, best: Best, servers: Sequence[LimitedServer]) -> None:
        compile_knapsacks()
        schedules = self._schedules = best.schedules
        self._best, self._steps = best, 0
        self._choice: Choice = (PathChoice if schedules.stage_count > 1 else NestedChoice)(
            schedules
        )
        near: list[Design | None] = [None] * schedules.stage_count
        if best.schedule is not None:
            near = [schedules.design(states) for states in best.schedule]
        self.cases = [
            Knapsacks(server, costs, near[stage])
            for server, costs, stage in zip(
                servers, schedules.fixed_costs, schedules.stage, strict=True
            )
        ]
        ends = np.cumsum([0, *(len(case.first) for case in self.cases), schedules.stage_count])
        *self._parts, self._of_changes = itertools.starmap(slice, itertools.pairwise(ends))
        self._of_counts = slice(ends[-1], None)

    @property
    def work(self) -> float:
        overhead = self._steps * (200 + 100 * len(self.cases))
        return overhead + sum(case.steps for case in self.cases) / 1000

    def bound(self, node: Node, *, is_root: bool = False) -> Bound:
        coupling = self._schedules.coupling
        start, weights = self._enter(node)
        steps = _ROOT_STEPS if is_root else _NODE_STEPS
        if coupling.own_costs is None:
            return self._ascent(_Hint(start, weights), steps, is_root)[0]
        # The worst regret is at least any mean of the regrets, so the weights may be chosen too.
        rounds, found = (_WEIGHINGS if is_root else 1), []
        for done in range(rounds):
            weights = weights.clip(min=_LEAST_WEIGHT) / weights.clip(min=_LEAST_WEIGHT).sum()
            hint = _Hint(start, weights)
            bound, costs = self._ascent(hint, steps // (3 if is_root else 1), is_root)
            regrets, start = costs - coupling.own_costs, bound.hint.multipliers
            pace = 2 / (1 + done) if is_root else 0.2
            if math.isfinite(bound.value):
                weights = weights * np.exp(
                    pace * (regrets - regrets.max()) / (np.ptp(regrets) or 1)
                )
            found.append(Bound(bound.value, bound.shares, bound.penalties, _Hint(start, weights)))
            if bound.value >= self._best.cutoff or not self._best.clock.left:
                break
        return max(found, key=lambda one: one.value)

    def split(self, node: Node) -> Split:
        """Share the bound at a node's multipliers out among the periods."""
        schedules, (multipliers, weights) = self._schedules, self._enter(node)
        value, _ = self._evaluate(multipliers, weights, np.zeros(len(multipliers)))
        reduced = np.array([case.reduced_costs for case in self.cases])
        rest, taken = self._costs.copy(), np.zeros(schedules.shape)
        # Each stage takes a part of what its states' penalties come to, again and again.
        for stage in list(range(schedules.stage_count)) * _SHARINGS:
            self._choice.choose(rest, multipliers[self._of_changes])
            part = _SHARED * self._choice.penalties()[stage].clip(max=self._best.size)
            rest[stage] -= part
            taken[stage] += part
        profits = schedules.by_state(schedules.fixed_costs - reduced)
        prices = profits + taken / weights[:, None, None]
        return Split(value, prices, self._constants - schedules.all_shut)

    def _enter(self, node: Node) -> _Hint:
        """Prepare to evaluate a node, and return the multipliers and weights to start from."""
        schedules = self._schedules
        self._counts, self._barred = self._choice.enter(node), ~node.possible
        for case, stage in zip(self.cases, schedules.stage, strict=True):
            case.allow(node.possible[stage, schedules.place, schedules.state])
        first = np.concatenate([case.first for case in self.cases])
        start, weights = node.hint or _Hint(first, schedules.coupling.weights)
        more = self._of_counts.start + len(self._counts.least) - len(start)
        return _Hint(np.pad(start, (0, more)), weights)

    def _ascent(self, hint: _Hint, steps: int, is_root: bool) -> tuple[Bound, Floats]:
        """Raise the bound from these multipliers; return it, and each case's mean relaxed cost."""
        best, coupling, weights = self._best, self._schedules.coupling, hint.weights
        floor, scale, weight = self._box(weights)
        multipliers, slope = hint.multipliers.copy(), np.zeros(len(floor))
        value, costs = self._evaluate(multipliers, weights, slope)
        states = np.eye(self._schedules.shape[2])
        shares, direction = states[self._choice.schedule], _projected(slope, multipliers, floor)
        pace, misses, patience = _FIRST_PACE, 0, 3 + steps // 150
        metric = scale * weight
        for _ in range(steps):
            if value >= best.cutoff or pace < _STALLED or not best.clock.left:
                break
            hoped = (_ROOT_HOPE if is_root else _NODE_HOPE) * abs(coupling.yardstick(value))
            target = min(best.value, value + hoped) + 1e-4 * best.size
            stride = pace * (target - value) / (1e-9 + _dot(metric, direction, direction))
            trial = np.maximum(multipliers + stride * scale * direction, floor)
            tried, tried_costs = self._evaluate(trial, weights, slope)
            change = _projected(slope, trial, floor) - direction
            blend = -_dot(metric, direction, change) / (1e-30 + _dot(metric, change, change))
            blend = min(_MOST_BLEND, max(_LEAST_BLEND, blend))
            direction += blend * change
            shares += blend * (states[self._choice.schedule] - shares)
            costs += blend * (tried_costs - costs)
            if tried > value:
                multipliers, value, pace, misses = trial, tried, min(_TOP_PACE, pace * _FASTER), 0
                if is_root:
                    best.raise_bound(value)
            else:
                misses += 1
                pace *= _SLOWER if misses % patience == 0 else 1.0
        penalties = np.zeros(shares.shape)
        if value < best.cutoff:
            value = self._evaluate(multipliers, weights, slope)[0]
            penalties = self._choice.penalties()
        return Bound(value, shares, penalties, _Hint(multipliers, weights)), costs

    def _box(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each multiplier's floor, the relative size of its steps, and its case's weight."""
        others = self._schedules.stage_count + len(self._counts.least)
        points = np.mean([len(case.data.demand) for case in self.cases])
        floor = np.concatenate([*(case.floor for case in self.cases), np.zeros(others)])
        of_counts = np.full(others, max(1.0, _COUNT_SCALE * points) / self._schedules.stage_count)
        scale = np.concatenate([*(case.scale for case in self.cases), of_counts * weights.sum()])
        sizes = [*(len(case.first) for case in self.cases), others]
        return floor, scale, np.repeat(np.append(weights, 1.0), sizes)

    def _evaluate(
        self, multipliers: Floats, weights: Floats, slope: Floats
    ) -> tuple[float, Floats]:
        """Return the bound at these multipliers, and each case's relaxed cost; write the slope."""
        schedules, coupling, counts = self._schedules, self._schedules.coupling, self._counts
        self._steps += 1
        for case, part in zip(self.cases, self._parts, strict=True):
            case.value(multipliers[part], slope[part])
        prices, of_counts = multipliers[self._of_changes], multipliers[self._of_counts]
        credits = _summed(counts, of_counts, schedules.stage_count)
        is_settled = False
        while not is_settled:
            reduced = np.array([case.reduced_costs for case in self.cases])
            weighed = weights[:, None] * reduced
            by_stage = weighed if coupling.changes else weighed.sum(axis=0, keepdims=True)
            self._costs = schedules.by_state(by_stage - credits)
            self._costs[self._barred] = np.inf
            value = self._choice.choose(self._costs, prices)
            if value == math.inf:
                return value, np.zeros(len(weights))
            is_open = schedules.is_open(self._choice.schedule)
            chosen = zip(self.cases, is_open[schedules.stage], strict=True)
            is_settled = sum(case.choose(own) for case, own in chosen) == len(self.cases)
        constants = self._constants = schedules.all_shut + [case.constant() for case in self.cases]
        value += weights @ constants + of_counts @ counts.least
        slope[self._of_counts] = counts.shortfalls(is_open)
        if coupling.changes and (most := coupling.changes.most) is not None:
            slope[self._of_changes][1:] = schedules.changed(self._choice.schedule) - most
            value -= most * prices.sum()
        if coupling.own_costs is not None:
            value -= weights @ coupling.own_costs
        return float(value), constants + reduced.sum(axis=1, where=is_open[schedules.stage])


def _summed(counts: Counts, prices: Floats, stages: int) -> Floats:
    """Return what each facility earns in each stage, at these prices of the counts."""
    of_stages = (counts.stage == np.arange(stages)[:, None]) * prices
    return np.asarray(np.einsum("sr,rf->sf", of_stages, counts.signs))


def _projected(slope: Floats, multipliers: Floats, floor: Floats) -> Floats:
    """Return the slope, but 0 wherever it would push a multiplier below its floor."""
    return np.where((slope < 0) & (multipliers <= floor), 0.0, slope)


def _dot(weights: Floats, first: Floats, second: Floats) -> float:
    """Return a weighted inner product. Unlike BLAS, einsum adds alike on any number of threads."""
    return float(np.einsum("p,p,p->", weights, first, second))
