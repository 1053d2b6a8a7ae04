"""Improves a plan by the best add, drop or swap, until none helps."""

import numpy as np

from fclocate.model import Floats, Mask
from fclocate.solver.clock import Clock
from fclocate.solver.transport import Transport


def improve(
    transport: Transport, fixed_costs: Floats, plan: Mask, known_cost: float, clock: Clock
) -> Mask:
    """`known_cost` is that of any plan; an unserved point is charged twice as much."""
    plan = plan.copy()
    seen = set()  # rounding could otherwise send the search in a circle
    while clock.left and plan.tobytes() not in seen:
        seen.add(plan.tobytes())
        opened = np.flatnonzero(plan)
        gain, loss, back = transport.moves(plan, 2 * known_cost)
        add = np.where(plan, -np.inf, gain - fixed_costs)
        drop = fixed_costs[opened] - loss
        swap = back + add + drop[:, None]
        slot, site = divmod(int(swap.argmax()), len(plan))
        best_drop = drop.max() if len(opened) > 1 else -np.inf
        best = max(add.max(), best_drop, swap[slot, site])
        if best <= 1e-12 * known_cost:
            break
        if best == best_drop:
            plan[opened[drop.argmax()]] = False
        elif best == add.max():
            plan[add.argmax()] = True
        else:
            plan[opened[slot]], plan[site] = False, True
    return plan
