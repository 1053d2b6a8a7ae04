"""What a plan costs and covers, by the solver's own arithmetic, for the evaluator to check."""

import itertools
from collections.abc import Sequence

import numpy as np

from fclocate.network.problem import Problem
from fclocate.network.solution import Flows
from fclocate.solver.costs.pricing import direct_rows, net_fixed_costs, shipping_sources, site_rows


def served_from(
    problem: Problem, sites: Sequence[int], flows: Flows | None = None
) -> tuple[Flows, float, float]:
    """The flows, their cost, and the demand that they cover.

    Unless flows are given, each point takes its cheapest site; for coverage, one in reach first.
    """
    points = np.arange(len(problem.demand)) if flows is None else flows.point
    chosen, (cost, beyond) = np.zeros_like(points), np.full((2, len(points)), np.inf)
    for site, costs, out in itertools.chain(site_rows(problem, sites), direct_rows(problem)):
        if flows is not None:
            costs, out, is_taken = costs[points], out[points], flows.site == site
        elif problem.objective == "coverage":
            is_tied = abs(out - beyond) < 1e-12
            is_taken = np.where(is_tied, costs < cost, (out < beyond) & (costs < np.inf))
        else:
            is_taken = costs < cost
        chosen[is_taken], cost[is_taken], beyond[is_taken] = site, costs[is_taken], out[is_taken]
    flows = flows or Flows(points, chosen, np.ones(len(points)))
    quantity = problem.demand[points] * flows.share
    handling = problem.handling * (flows.site < len(problem.fixed_costs))
    total = float((quantity * (handling + cost)).sum())
    return flows, total, float(problem.demand.sum() - (quantity * beyond).sum())


def fixed_cost(problem: Problem, sites: Sequence[int], scale: float) -> float:
    net, least = net_fixed_costs(problem, scale)
    is_open = np.isin(np.arange(len(net)), sites)
    return least + float(abs(net)[is_open == (net > 0)].sum())


def upstream_cost(problem: Problem, sites: Sequence[int], flows: Flows, scale: float) -> float:
    """What a supply chain adds: its sizes, its sources, and every leg but the last."""
    if not (chain := problem.chain) or not (upstream := flows.upstream):
        return 0.0
    count, size = len(problem.fixed_costs), upstream.size
    loads = np.bincount(flows.site, problem.demand[flows.point] * flows.share, count)[:count]
    loads += np.bincount(chain.transfers.start, upstream.transfers, count)
    fixed = chain.sizes.fixed_cost[size[list(sites)]].sum()
    fixed += chain.source_costs[shipping_sources(problem, flows)].sum()
    legs = chain.inbound.cost @ upstream.inbound + chain.transfers.cost @ upstream.transfers
    return float(scale * fixed + legs + loads @ chain.sizes.handling[size])


def demand_noise(problem: Problem) -> float:
    """An amount of demand that is only rounding."""
    return float(problem.demand.sum()) * (1e-10 + 1e-6 / len(problem.demand))
