"""A compiled bound for hard, small problems: a node takes microseconds, where an LP takes ms.

It relaxes "every point is served" and climbs with the volume algorithm (Barahona and Anbil 2000).
Any multipliers give a true bound, and the best give the LP's.
"""

import numpy as np

from fclocate.model import Floats, Ints, Mask
from fclocate.solver.compiled import kernel
from fclocate.solver.incumbent import Incumbent
from fclocate.solver.relaxation import Bound

_ROOT_STEPS, _NODE_STEPS = 3000, 150


@kernel
def _evaluate(
    costs: Floats,
    fixed_costs: Floats,
    free: Ints,
    prices: Floats,
    reduced: Floats,
    unserved: Floats,
) -> float:
    """The bound at these prices. Leaves the reduced costs, and how far each point is unserved."""
    value = 0.0
    for p in range(len(prices)):
        value += prices[p]
        unserved[p] = 1.0
    for site in free:
        row, saved = costs[site], 0.0
        for p in range(len(prices)):
            saved += prices[p] - row[p] if row[p] < prices[p] else 0.0
        reduced[site] = fixed_costs[site] - saved
        if reduced[site] < 0:
            value += reduced[site]
            for p in range(len(prices)):
                unserved[p] -= 1.0 if row[p] < prices[p] else 0.0
    return value


@kernel
def _ceilings(costs: Floats, fixed_costs: Floats, opened: Mask, ceiling: Floats) -> float:
    """No point pays more than an open site asks. Returns those sites' fixed cost."""
    paid = 0.0
    for site in range(len(opened)):
        if opened[site]:
            paid += fixed_costs[site]
            for p in range(len(ceiling)):
                ceiling[p] = min(ceiling[p], costs[site, p])
    return paid


@kernel
def _steer(direction: Floats, unserved: Floats, prices: Floats, ceiling: Floats) -> float:
    """Blend the new subgradient into the direction, keeping it short. Returns the new share."""
    old, mixed, new = 0.0, 0.0, 0.0
    for p in range(len(prices)):
        slope = unserved[p] if prices[p] < ceiling[p] or unserved[p] < 0 else 0.0
        unserved[p] = slope
        old += direction[p] * direction[p]
        mixed += direction[p] * slope
        new += slope * slope
    share = min(0.2, max(0.05, (old - mixed) / (old - 2 * mixed + new + 1e-30)))
    for p in range(len(prices)):
        direction[p] += share * (unserved[p] - direction[p])
    return share


@kernel
def climb(
    costs: Floats,
    fixed_costs: Floats,
    opened: Mask,
    free: Ints,
    known_cost: float,
    cutoff: float,
    steps: int,
    prices: Floats,
    y: Floats,
    reduced: Floats,
) -> tuple[float, int]:
    """Improve `prices` in place; leave their reduced costs, and in `y` the average plan."""
    points = len(prices)
    ceiling, trial = np.empty(points), np.empty(points)
    direction, unserved, trial_reduced = np.empty(points), np.empty(points), np.empty(len(y))
    for p in range(points):
        ceiling[p] = 2 * known_cost
    paid = _ceilings(costs, fixed_costs, opened, ceiling)
    for p in range(points):
        prices[p] = min(prices[p], ceiling[p])
    best = paid + _evaluate(costs, fixed_costs, free, prices, reduced, direction)
    for site in free:
        y[site] = reduced[site] < 0
    pace, misses, step = 0.3, 0, 0
    while step < steps and best < cutoff and pace > 1e-4:
        step += 1
        norm = 1e-9
        for p in range(points):
            norm += direction[p] ** 2 if prices[p] < ceiling[p] or direction[p] < 0 else 0.0
        stride = pace * (known_cost * 1.0001 - best) / norm
        for p in range(points):
            trial[p] = max(0.0, min(prices[p] + stride * direction[p], ceiling[p]))
        value = paid + _evaluate(costs, fixed_costs, free, trial, trial_reduced, unserved)
        share = _steer(direction, unserved, trial, ceiling)
        for site in free:
            y[site] += share * ((trial_reduced[site] < 0) - y[site])
        if value > best:
            best, pace, misses = value, min(2.0, pace * 1.1), 0
            for p in range(points):
                prices[p] = trial[p]
            for site in free:
                reduced[site] = trial_reduced[site]
        else:
            misses += 1
            if misses % (3 + steps // 150) == 0:
                pace *= 0.66
    return best, step


class Lagrangian:
    """Holds the costs of the `kept` sites in full, so it suits only problems that are small."""

    def __init__(self, incumbent: Incumbent, kept: Mask) -> None:
        self._incumbent, self._kept = incumbent, np.flatnonzero(kept)
        self._costs = incumbent.transport.dense(kept)
        self._fixed_costs = incumbent.fixed_costs[kept]

    def has_whole_costs(self) -> bool:
        return all((np.rint(costs) == costs).all() for costs in (self._costs, self._fixed_costs))

    def bound(self, opened: Mask, allowed: Mask, hint: Floats | None) -> Bound:
        kept, incumbent = self._kept, self._incumbent
        held = opened[kept]
        free = np.flatnonzero(allowed[kept] & ~held)
        prices = self._costs.min(axis=0) if hint is None else hint.copy()
        y, reduced = held.astype(float), np.zeros(len(kept))
        value, steps = climb(
            self._costs,
            self._fixed_costs,
            held,
            free,
            incumbent.cost,
            incumbent.cutoff,
            _ROOT_STEPS if hint is None else _NODE_STEPS,
            prices,
            y,
            reduced,
        )
        all_y, all_reduced = np.zeros(len(opened)), np.zeros(len(opened))
        all_y[kept], all_reduced[kept] = y, reduced
        work = 50 + steps * (len(free) + 10) * len(prices) / 8000
        return Bound(value, all_y, all_reduced, work, prices)
