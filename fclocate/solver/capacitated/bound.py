"""The capacitated lower bound: the Lagrangian relaxation, with a knapsack for each site."""

import numpy as np

from fclocate.arrays import Floats
from fclocate.solver.capacitated.transportation import TransportationProblem
from fclocate.solver.lagrangian.subproblem import BLOCK, LagrangianData
from fclocate.solver.lagrangian.volume import Lagrangian
from fclocate.solver.search.incumbent import Incumbent


def lagrangian_bound(
    incumbent: Incumbent, transportation: TransportationProblem, costs: Floats
) -> Lagrangian:
    """`costs` are sites × points, for all of each point's demand."""
    order = transportation.order  # so that a block's points are neighbours
    beyond = (
        np.empty((0, 0))
        if transportation.beyond is None
        else transportation.beyond * transportation.demand
    )
    costs, demand = costs.take(order, axis=1), transportation.demand[order]
    per_unit = 1 / np.where(demand > 0, demand, demand.mean() or 1.0)
    data = LagrangianData(
        costs,
        incumbent.sites.fixed_costs,
        demand,
        transportation.lower,
        transportation.upper,
        beyond.take(order, axis=1) if beyond.size else beyond,
        transportation.allowance + transportation.noise if beyond.size else 0.0,
        per_unit,
        np.minimum.reduceat(costs * per_unit, np.arange(0, len(demand), BLOCK), axis=1),
    )
    return Lagrangian(incumbent, np.ones(len(costs), dtype=bool), data)
