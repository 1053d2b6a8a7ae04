"""Problems of cost that stand for another objective."""

import math
from dataclasses import replace

import numpy as np

from fclocate.network.chain import Chain
from fclocate.network.problem import Band, Problem
from fclocate.network.solution import Solution
from fclocate.solver.costs.pricing import as_unit_costs, direct_rows, measures

_FLOOR = 1 / 128  # paid by every unit, so that a relative gap has a meaning when all is covered


def of_uncovered(problem: Problem) -> Problem:
    """A unit costs 1 beyond the service distance, so the cheapest plan covers the most."""
    restated = replace(penalised(_as_distances(_without_costs(problem)), 1.0), handling=_FLOOR)
    if not (chain := restated.chain) or not len(chain.direct.cost):
        return restated
    beyond = np.array([out for *_, out in direct_rows(problem)])
    direct = chain.direct._replace(cost=chain.direct.cost + _FLOOR + beyond)
    return replace(restated, chain=replace(chain, direct=direct))


def _as_distances(free: Problem) -> Problem:
    """Pairs that are wholly near or beyond become 0 or 1 km, which the covering searches know."""
    if free.beyond is None or free.chain or free.rules.limits.near_share or (free.beyond % 1).any():
        return free
    plain = as_unit_costs(free)
    rules = replace(plain.rules, service_km=0.5, service_minutes=math.inf)
    return replace(plain, measure=measures(plain) + free.beyond, rate=0.0, beyond=None, rules=rules)


def covered_between(problem: Problem, uncovered: Solution) -> tuple[float, float]:
    """The demand that a solution `of_uncovered` covers, and the most that any plan can."""
    total = float(problem.demand.sum())
    worst = (1 + _FLOOR) * total
    return worst - uncovered.cost, min(total, max(0.0, worst - uncovered.lower_bound))


def of_site_count(problem: Problem) -> Problem:
    return replace(_without_costs(problem), fixed_costs=np.ones(len(problem.fixed_costs)))


def _without_costs(problem: Problem) -> Problem:
    """The same pairs are allowed, and nothing costs anything."""
    return replace(
        problem,
        fixed_costs=np.zeros(len(problem.fixed_costs)),
        rate=0.0,
        handling=0.0,
        site_handling=None,
        change_costs=None,
        bands=tuple(Band(band.up_to_km) for band in problem.bands[-1:]),
        objective="cost",
        chain=problem.chain and _chain_without_costs(problem.chain),
    )


def _chain_without_costs(chain: Chain) -> Chain:
    sizes, direct = chain.sizes, chain.direct
    return replace(
        chain,
        sizes=sizes._replace(fixed_cost=0 * sizes.fixed_cost, handling=0 * sizes.handling),
        source_costs=0 * chain.source_costs,
        inbound=chain.inbound._replace(cost=0 * chain.inbound.cost),
        transfers=chain.transfers._replace(cost=0 * chain.transfers.cost),
        direct=direct._replace(cost=np.where(np.isinf(direct.cost), np.inf, 0.0)),
    )


def penalised(problem: Problem, penalty: float) -> Problem:
    """Each unit that a site serves from beyond the service distance costs that much more."""
    if problem.beyond is not None:
        plain, sites = as_unit_costs(problem), len(problem.fixed_costs)
        return replace(plain, measure=measures(plain) + penalty * problem.beyond[:sites])
    reach, bands, start = problem.rules.limits.near_km, [], -1.0
    for band in problem.bands or (Band(math.inf, 0.0, problem.rate),):
        if start < reach:
            bands.append(replace(band, up_to_km=min(band.up_to_km, reach)))
        if band.up_to_km > reach:
            bands.append(replace(band, cost=band.cost + penalty))
        start = band.up_to_km
    return replace(problem, bands=tuple(bands))


def keeping_coverage(problem: Problem, covered: float) -> Problem:
    share = min(covered / (float(problem.demand.sum()) or 1.0), 1.0) * (1 - 1e-12)
    rules = replace(problem.rules, service_share=max(problem.rules.service_share, share))
    return replace(problem, rules=rules)
