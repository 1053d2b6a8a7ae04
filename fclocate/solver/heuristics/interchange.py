"""Local search by the best add, drop or swap (Teitz and Bart 1968), until none helps."""

from collections.abc import Callable

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.solver.clock import Clock
from fclocate.solver.search.sites import Sites


def improve(
    moves: Callable[[Mask, float], tuple[Floats, Floats, Floats]],
    sites: Sites,
    plan: Mask,
    known_cost: float,
    clock: Clock,
) -> Mask:
    """`moves` is `CheapestSiteAllocator.moves`. An unserved point is charged twice `known_cost`."""
    plan = plan.copy()
    seen = set()  # rounding could otherwise send the search in a circle
    while clock.left and plan.tobytes() not in seen:
        seen.add(plan.tobytes())
        opened = np.flatnonzero(plan)
        gain, loss, back = moves(plan, 2 * known_cost)
        add = np.where(sites.allowed & ~plan, gain - sites.fixed_costs, -np.inf)
        drop = np.where(sites.required[opened], -np.inf, sites.fixed_costs[opened] - loss)
        swap = back + add + drop[:, None]
        slot, site = divmod(int(swap.argmax()), len(plan))
        best_add = add.max() if len(opened) < sites.most else -np.inf
        best_drop = drop.max() if len(opened) > sites.least else -np.inf
        best = max(best_add, best_drop, swap[slot, site])
        if not sites.least <= len(opened) <= sites.most:
            best = max(best_add, best_drop)
        elif best <= 1e-12 * known_cost:
            break
        if best == best_drop:
            plan[opened[drop.argmax()]] = False
        elif best == best_add:
            plan[add.argmax()] = True
        else:
            plan[opened[slot]], plan[site] = False, True
    return plan
