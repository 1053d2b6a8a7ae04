"""What a plan costs and covers, by the solver's own arithmetic, for `checking/` to test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fclocate.arrays import Floats
from fclocate.network.design import Design
from fclocate.network.flows import Flows
from fclocate.network.measures import BEYOND, COST
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution
from fclocate.solver.costs.pricing import net_fixed_costs
from fclocate.solver.costs.shippers import shipper_rows


def valued(problem: Problem, scale: float, found: Solution) -> Solution:
    """Return a copy of a solution with its cost, flows and objective value computed for `problem`.

    The solution comes from a reformulation with other costs, so its lower bound is reset to 0.
    """
    given = None if problem.sites_settle_flows else found.flows
    flows, last_legs, covered = served_from(problem, found.sites, given)
    design = found.design
    if given:  # Sources that were free there have to be paid here.
        design = problem.design_of(
            problem.size_of_each_site(design.sizes)[list(design.sites)], given
        )
    cost = _design_cost(problem, design, scale) + _upstream_cost(problem, design, flows)
    return replace(
        found,
        design=design,
        cost=cost + last_legs,
        lower_bound=0.0,
        flows=flows,
        objective_value=covered if problem.objective == "coverage" else len(found.sites),
    )


def cost_of_plan(problem: Problem, scale: float, design: Design, flows: Flows) -> float:
    """Return the cost of a design with these flows, all its sources included, used or not."""
    is_met = flows.site != problem.nobody
    met = replace(flows, point=flows.point[is_met], site=flows.site[is_met])
    last_legs = served_from(problem, design.sites, replace(met, share=flows.share[is_met]))[1]
    unmet = problem.demand[flows.point[~is_met]] @ flows.share[~is_met]
    upstream = _design_cost(problem, design, scale) + _upstream_cost(problem, design, flows)
    return upstream + last_legs + float(unmet) * (problem.shortage_cost or 0.0)


def served_from(
    problem: Problem, sites: Sequence[int], flows: Flows | None = None
) -> tuple[Flows, float, float]:
    """Return the flows from these sites, their delivery cost, and the demand served within range.

    The range is the service distance. Unless flows are given, each point takes its cheapest site;
    for coverage, one in range first.
    """
    points = np.arange(len(problem.demand)) if flows is None else flows.point
    chosen, (cost, beyond) = np.zeros_like(points), np.full((2, len(points)), np.inf)
    for site, row in shipper_rows(problem, sites, [COST, BEYOND]):
        costs, out = row[COST], row[BEYOND]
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
    covered = problem.demand.sum() - (quantity * beyond).sum()
    return flows, float((quantity * cost).sum()), float(covered)


def _design_cost(problem: Problem, design: Design, scale: float) -> float:
    """Return the fixed cost of a design's sites, sizes and sources, plus openings and closings."""
    net, least = net_fixed_costs(problem, scale)
    is_open = np.isin(np.arange(len(net)), design.sites)
    sizes = problem.sizes.fixed_cost[list(design.sizes)].sum()
    sources = problem.upstream.source_costs[list(design.sources)].sum()
    return least + float(abs(net)[is_open == (net > 0)].sum() + scale * (sizes + sources))


def _upstream_cost(problem: Problem, design: Design, flows: Flows) -> float:
    """Return the cost of inbound and site-to-site freight, the sizes' handling, and stock."""
    upstream, loads = problem.upstream, loads_of(problem, flows)
    handling = problem.sizes.handling[problem.size_of_each_site(design.sizes)]
    legs = upstream.inbound.cost @ flows.inbound + upstream.transfers.cost @ flows.transfers
    stock = problem.stock.cost(loads).sum() if problem.stock else 0.0
    return float(legs + loads @ handling + stock)


def loads_of(problem: Problem, flows: Flows) -> Floats:
    """Return the units that each site ships, to stores and to other sites."""
    count = problem.site_count
    to_stores = np.bincount(flows.site, problem.demand[flows.point] * flows.share, count)[:count]
    to_sites = np.bincount(problem.upstream.transfers.start, flows.transfers, count)
    return np.asarray(to_stores + to_sites, float)


def demand_noise(problem: Problem) -> float:
    """Return the largest amount of demand that counts as only rounding."""
    return float(problem.demand.sum()) * (1e-10 + 1e-6 / len(problem.demand))
