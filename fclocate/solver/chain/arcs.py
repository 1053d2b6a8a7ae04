"""The pairs of shipper and demand point that a supply chain's model has a column for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.errors import TooLargeError
from fclocate.network.chain import Design
from fclocate.network.problem import Problem
from fclocate.solver.costs.pricing import direct_rows, site_rows

# Beyond these, the solvers take minutes for a first LP. That of given sites is much the easier.
_MOST_TO_CHOOSE, _MOST_TO_SERVE = 500_000, 3_000_000


@dataclass(frozen=True)
class Arcs:
    shipper: Ints
    point: Ints
    cost: Floats  # of a unit
    beyond: Floats  # the share that comes from beyond the service distance
    is_far: Mask  # it breaks a limit on distance

    def __getitem__(self, which: Any) -> "Arcs":
        return Arcs(*(values[which] for values in vars(self).values()))


def arcs_of(problem: Problem, sites: Ints, given: Design | None, *, may_be_far: bool) -> Arcs:
    """The arcs from these sites, and straight from the sources."""
    far = _rows(replace(problem, rules=problem.rules.without_reach()), sites)
    parts: list[Any] = [[np.empty(0, kind) for kind in (int, int, float, float, bool)]]
    count, most = 0, _MOST_TO_SERVE if given else _MOST_TO_CHOOSE
    for shipper, costs, beyond in _rows(problem, sites):
        far_costs = next(far)[1] if may_be_far else costs
        is_used = np.isfinite(far_costs)
        if given and given.flows:
            is_used &= np.isin(
                np.arange(len(costs)), given.flows.point[given.flows.site == shipper]
            )
        point = np.flatnonzero(is_used)
        if (count := count + len(point)) > most:
            raise _too_large(problem, len(sites), most)
        own = np.full(len(point), shipper)
        parts.append((own, point, far_costs[point], beyond[point], np.isinf(costs[point])))
    return Arcs(*map(np.concatenate, zip(*parts, strict=True)))


def _rows(problem: Problem, sites: Ints) -> Any:
    for site, costs, beyond in site_rows(problem, sites.tolist()):
        yield site, problem.handling + costs, beyond
    yield from direct_rows(problem)


def _too_large(problem: Problem, sites: int, most: int) -> TooLargeError:
    assert problem.chain
    points, shippers = len(problem.demand), sites + len(problem.chain.direct.cost)
    what = "demands of a store for a product" if problem.chain.product.any() else "stores"
    helps = (
        "Merge the stores with --aggregation kmeans --clusters N, bar far pairs with --max-km, or "
        "use fewer candidates"
        if most == _MOST_TO_CHOOSE
        else "Use fewer stores or products"
    )
    return TooLargeError(
        f"This network is too large for the plain model: {points:,} {what} and {shippers:,} "
        f"places to ship from make up to {points * shippers:,} flows, and the limit is {most:,}. "
        f"{helps}."
    )
