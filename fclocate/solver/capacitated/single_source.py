"""Serves each point from one site, starting from the split allocation and its prices."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from fclocate.arrays import Floats, Mask
from fclocate.solution import Flows
from fclocate.solver.backends.child_process import solve_mip
from fclocate.solver.backends.interface import Mip, MipLimits, MipState
from fclocate.solver.capacitated.column_generation import Shipments
from fclocate.solver.capacitated.transportation import TransportationProblem
from fclocate.solver.clock import Clock

_ARCS_IN_A_ROUNDING = (300, 900)
_SECONDS_FOR_A_ROUNDING = 2.0
_REFERENCE_COST = 1e6


def main_flows(flows: Flows) -> Flows:
    """Each point wholly at its largest flow, whatever limit that breaks."""
    main = np.diff(flows.point, prepend=-1) > 0
    return Flows(flows.point[main], flows.site[main], np.ones(int(main.sum())))


def unsplit(
    solver: str,
    transportation: TransportationProblem,
    split: Shipments,
    limit: float,
    clock: Clock,
    gap: float | None,
) -> Shipments:
    """Round by a small MIP; given a `gap`, go on to prove the best or that none beats `limit`."""
    whole = main_flows(split.flows)
    if len(whole.point) == len(split.flows.point):
        return split
    adjusted = transportation.adjusted(split.prices)
    cheapest = adjusted.min(axis=0)
    # Using an arc lifts the cost above the bound by at least its regret.
    allowed = np.isfinite(adjusted) & (transportation.demand > 0)
    regret = np.where(
        allowed, (np.where(allowed, adjusted, 0) - cheapest) * transportation.demand, np.inf
    )
    regret[split.flows.site, split.flows.point] = 0
    floor = transportation.bound(split.prices, cheapest)
    used = np.zeros(regret.shape, dtype=bool)
    used[split.flows.site, split.flows.point] = True
    ranked = np.argsort(np.where(used, np.inf, regret), axis=None)
    best = replace(split, flows=whole, cost=math.inf)
    for count in _ARCS_IN_A_ROUNDING:
        arcs = used.copy()
        arcs.flat[ranked[:count]] = True
        limits = MipLimits(min(clock.left, _SECONDS_FOR_A_ROUNDING), 1e-5, None)
        best, _ = _assign(solver, transportation, arcs & allowed | used, limits, best)
        if best.cost < math.inf or count > len(ranked):
            break
    enough = min(limit, best.cost)
    if gap is None or not clock.left or split.bound >= enough * (1 - gap):
        return best
    arcs = used | (allowed & (regret <= enough - floor))
    best, bound = _assign(solver, transportation, arcs, MipLimits(clock.left, gap, None), best)
    return replace(best, bound=max(split.bound, min(bound, enough, best.cost)))


def _assign(
    solver: str,
    transportation: TransportationProblem,
    arcs: Mask,
    limits: MipLimits,
    best: Shipments,
) -> tuple[Shipments, float]:
    """The better of `best` and the best use of these arcs; and a bound on the latter."""
    site, has_choice = arcs.argmax(axis=0), arcs.sum(axis=0) > 1
    settled = np.flatnonzero(~has_choice)
    point, to = np.nonzero((arcs & has_choice).T)
    size = float(transportation.demand.mean())
    sides = transportation.shortfalls(Flows(settled, site[settled], np.ones(len(settled))))
    row, column, entry = transportation.entries(point, to, 1.0)
    quantities = entry * transportation.demand[point[column]] / size
    limited = sparse.csr_array((quantities, (row, column)), (len(sides), len(point)))
    owner = np.unique(point, return_inverse=True)[1]
    once = sparse.csr_array((np.ones(len(point)), (owner, np.arange(len(point)))))
    paid = float(
        (transportation.demand[settled] * transportation.unit_costs[site[settled], settled]).sum()
    )
    costs: Floats = transportation.demand[point] * transportation.unit_costs[to, point]
    unit = (best.bound or costs.max() or 1.0) / _REFERENCE_COST
    mip = Mip(
        costs=np.minimum(costs / unit, 1e4 * _REFERENCE_COST),  # lower costs keep the bound true
        binaries=len(point),
        matrix=sparse.vstack([limited, once], format="csr"),
        row_lower=np.append(sides / size, np.ones(once.shape[0])),
        row_upper=np.append(np.full(len(sides), np.inf), np.ones(once.shape[0])),
    )
    bound = -math.inf

    def take(state: MipState) -> None:
        nonlocal best, bound
        bound = max(bound, paid + state.bound * unit)
        if state.binaries is not None:
            chosen, picked = site.copy(), state.binaries > 0.5
            chosen[point[picked]] = to[picked]
            flows = Flows(np.arange(len(site)), chosen, np.ones(len(site)))
            cost, excess = transportation.cost_and_excess(flows)
            if excess <= transportation.noise and cost < best.cost:
                best = replace(best, flows=flows, cost=cost)

    # The gap is asked of the whole cost, of which the MIP sees only a part.
    seen = max(best.bound - paid, 1e-9 * best.bound) or 1.0
    gap = min(0.01, limits.gap * max(1.0, best.bound / seen) / 2)
    solve_mip(solver, mip, replace(limits, gap=gap), take)
    return best, bound
