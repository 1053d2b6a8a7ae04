"""Costs a plan from first principles. It shares no code with the solver, whose work it checks."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fclocate.arrays import Floats, Ints, Mask
from fclocate.cells import Cells, cells_of_about
from fclocate.errors import FclocateError
from fclocate.evaluator.chain import Ledger
from fclocate.geometry import EARTH_RADIUS_KM, GreatCircles, Positions
from fclocate.network.problem import Problem
from fclocate.network.rules import UNKNOWN
from fclocate.network.rules.kinds import LIMIT_ROUNDING
from fclocate.network.solution import TIE_GAP, Flows, Solution

WORTH_CELLS = 20_000
_cells: WeakKeyDictionary[GreatCircles, Cells] = WeakKeyDictionary()
_PAIRS_AT_ONCE = 250_000
_POINTS_IN_CACHE = 16_384
# Two sites at one distance can differ in their last digits; they still count as a tie.
_TIE = 1e-12
_FLOW_LIMITS = "capacity", "min_throughput", "service_share"
_REACHES = "max_km", "store_max_km", "max_minutes"
_CHAIN_LIMITS = "size_capacity", "size_min_throughput", "supply", *_REACHES


@dataclass(frozen=True)
class Served:
    """Flows with their km and cost. The cost is infinite over a forbidden pair.

    In a supply chain `cost` includes a flow's part of all the legs before, and `last_leg` does not.
    Where a search for the flows was cut short, others may keep the limits or cost less.
    """

    flows: Flows
    quantity: Floats
    km: Floats
    cost: Floats
    is_decided: bool = True
    is_cheapest: bool = True
    is_out_of_time: bool = False  # or else any doubt is due to a loose gap
    last_leg: Floats | None = None
    minutes: Floats | None = None


def _kilometres(problem: Problem, site: Ints, point: Ints) -> Floats:
    """The km between these sites and points, whose arrays broadcast."""
    if isinstance(problem.measure, GreatCircles):
        measure = _haversine_km(problem.measure.sites[site], problem.measure.points[point])
    else:
        measure = problem.measure[site, point]
    return measure * problem.circuity


def unit_costs(problem: Problem, site: Ints, km: Floats) -> Floats:
    """A unit's cost from each site over those km: infinite past the last band, but not `max_km`."""
    reached = np.isfinite(km)
    km = np.where(reached, km, 0.0)
    freight = problem.rate * km
    if problem.bands:
        ends, costs, rates = np.array([(b.up_to_km, b.cost, b.rate) for b in problem.bands]).T
        band = np.searchsorted(ends * LIMIT_ROUNDING, km)
        reached &= band < len(ends)
        freight = costs.take(band, mode="clip") + rates.take(band, mode="clip") * km
    if problem.site_handling is not None:
        freight = freight + problem.site_handling[site]
    return np.where(reached, problem.handling + freight, math.inf)


def exceeds(km: Floats, limit: Floats | float) -> Mask:
    return km > limit * LIMIT_ROUNDING


def _minutes(problem: Problem, site: Ints, point: Ints, km: Floats) -> Floats | None:
    if problem.minutes is not None:
        return np.asarray(problem.minutes[site, point])
    return km / problem.rules.km_per_minute if problem.rules.km_per_minute else None


def _is_out_of_reach(problem: Problem, site: Ints, point: Ints, km: Floats) -> Mask:
    rules, own = problem.rules, problem.rules.store_max_km
    is_far = exceeds(km, rules.max_km if own is None else np.minimum(own[point], rules.max_km))
    minutes = _minutes(problem, site, point, km) if rules.max_minutes < math.inf else None
    return is_far if minutes is None else is_far | exceeds(minutes, rules.max_minutes)


def cheapest_flows(problem: Problem, sites: Sequence[int]) -> Flows:
    """Each point goes to the open site of least unit cost; in a tie the nearest, then the first.

    Only a point with no open site in reach goes farther. To maximise coverage, a site within the
    service distance or time comes before a cheaper one.
    """
    opened = np.array(sorted(sites), dtype=np.int64)
    everyone = points = np.arange(len(problem.demand))
    site = np.empty_like(points)
    if isinstance(problem.measure, GreatCircles) and len(site) > WORTH_CELLS:
        site = _cheapest_for_whole_cells(problem, problem.measure, opened)
        points = np.flatnonzero(site < 0)
    size = max(1, _PAIRS_AT_ONCE // len(opened))
    for start in range(0, len(points), size):
        part = points[start : start + size]
        if isinstance(problem.measure, GreatCircles) and problem.is_linear:
            ranks = _chords(problem.measure.sites[opened], problem.measure.points[part])
        else:
            km = _kilometres(problem, opened[:, None], part)
            costs = unit_costs(problem, opened[:, None], km)
            in_reach = np.where(
                _is_out_of_reach(problem, opened[:, None], part, km), math.inf, costs
            )
            costs = np.where(np.isfinite(in_reach).any(axis=0), in_reach, costs)
            if problem.objective == "coverage":
                out = _share_beyond(problem, opened[:, None], part, km)
                costs = np.where(_least(np.where(np.isinf(costs), 2, out)), costs, math.inf)
            ranks = np.where(_least(costs), km, math.inf)
        site[part] = opened[_least(ranks).argmax(axis=0)]
    return Flows(everyone, site, np.ones(len(site)))


def _cheapest_for_whole_cells(problem: Problem, circles: GreatCircles, opened: Ints) -> Ints:
    """Each point's cheapest site, or -1 if another may be cheaper for some part of its cell."""
    from scipy.spatial import KDTree

    rules = problem.rules
    is_even = not problem.bands and rules.store_max_km is None  # each km costs the same
    is_even &= rules.max_km == rules.max_minutes == math.inf
    if not (problem.is_linear or (is_even and problem.rate and problem.objective != "coverage")):
        return np.full(len(circles.points), -1)
    if circles not in _cells:
        _cells[circles] = cells_of_about(circles.points, len(circles.points) // 30)
    cells, sites = _cells[circles], circles.sites[opened]
    if problem.site_handling is None:
        best, next_best = KDTree(_in_space(sites)).query(_in_space(cells.centres), 2)[1].T
        first = _haversine_km(sites[best], cells.centres)
        second = _haversine_km(sites[next_best % len(sites)], cells.centres)
        second[next_best == len(sites)] = math.inf  # Only one site is open.
    else:
        head_km = problem.site_handling[opened] / (problem.rate * problem.circuity)
        centres, best = cells.centres, np.zeros(len(cells), dtype=np.int64)
        first, second = np.full((2, len(cells)), math.inf)
        for place in range(len(opened)):
            km = head_km[place] + _haversine_km(sites[place : place + 1], centres)
            best[km < first], second = place, np.minimum(second, np.maximum(first, km))
            first = np.minimum(first, km)
    is_clear = second - first * (1 + 1e-9) > 2 * cells.radius_km + 1e-3
    return np.where(is_clear, opened[best], -1)[cells.number]


def _least(values: Floats) -> Mask:
    return np.asarray(values <= values.min(axis=0) * (1 + _TIE))


def _share_beyond(problem: Problem, site: Ints, point: Ints, km: Floats) -> Floats:
    rules, is_timed = problem.rules, problem.rules.service_minutes < math.inf
    if problem.beyond is not None and not (is_timed and problem.minutes is not None):
        return problem.beyond[site, point]
    if is_timed and (minutes := _minutes(problem, site, point, km)) is not None:
        return exceeds(minutes, rules.service_minutes).astype(float)
    return exceeds(km, rules.service_km).astype(float)


def uncovered(problem: Problem, served: Served) -> Floats:
    """The units of each flow that come from beyond the service distance or time."""
    return served.quantity * _share_beyond(
        problem, served.flows.site, served.flows.point, served.km
    )


def uncovered_demand(problem: Problem, served: Served) -> float:
    return float(uncovered(problem, served).sum())


def demand_noise(problem: Problem) -> float:
    """An amount of demand that is only rounding."""
    return float(problem.demand.sum()) * (1e-10 + 1e-6 / len(problem.demand))


def price(problem: Problem, flows: Flows) -> Served:
    if flows.upstream:
        return _price_with_upstream(problem, flows)
    km, cost = np.empty((2, len(flows.point)))
    quantity = problem.demand[flows.point] * flows.share
    for start in range(0, len(km), _POINTS_IN_CACHE):
        part = slice(start, start + _POINTS_IN_CACHE)
        km[part] = _kilometres(problem, flows.site[part], flows.point[part])
        each = unit_costs(problem, flows.site[part], km[part])
        cost[part] = np.where(np.isinf(each), 1.0, quantity[part]) * each
    return Served(flows, quantity, km, cost, minutes=_minutes(problem, flows.site, flows.point, km))


def _price_with_upstream(problem: Problem, flows: Flows) -> Served:
    ledger, is_direct = Ledger(problem, flows), flows.site >= len(problem.fixed_costs)
    chain, quantity = ledger.chain, problem.demand[flows.point] * flows.share
    site, point = flows.site[~is_direct], flows.point[~is_direct]
    outbound = price(problem, Flows(point, site, flows.share[~is_direct]))
    lane = flows.site[is_direct] - len(problem.fixed_costs), flows.point[is_direct]
    km, last_leg = np.empty((2, len(quantity)))
    km[~is_direct], km[is_direct] = outbound.km, chain.direct.km[lane]
    last_leg[~is_direct] = outbound.cost + outbound.quantity * ledger.size_handling[site]
    each = chain.direct.cost[lane]
    last_leg[is_direct] = np.where(np.isinf(each), 1.0, quantity[is_direct]) * each
    borne = ledger.borne(chain.inbound.cost, chain.transfers.cost, ledger.size_handling)
    cost = last_leg.copy()
    cost[~is_direct] = outbound.cost + outbound.quantity * borne[site, chain.product[point]]
    minutes = _minutes(problem, flows.site, flows.point, km)
    return Served(flows, quantity, km, cost, last_leg=last_leg, minutes=minutes)


def fixed_cost(
    problem: Problem, sites: Sequence[int], scale: float, served: Served | None = None
) -> float:
    """The cost of the changes is a part of it. A supply chain's depends on what is `served`."""
    return scale * running_cost(problem, sites, served) + change_cost(problem, sites)


def running_cost(problem: Problem, sites: Sequence[int], served: Served | None) -> float:
    """The unscaled fixed cost of the sites, and of their sizes and the sources."""
    own = math.fsum(problem.fixed_costs[site] for site in sites)
    if not problem.chain:
        return own
    assert served
    return own + Ledger(problem, served.flows).fixed_cost(sites)


def change_cost(problem: Problem, sites: Sequence[int]) -> float:
    if problem.change_costs is None:
        return 0.0
    return math.fsum(problem.change_costs[site] for site in {*sites} ^ {*problem.rules.existing})


def violations(problem: Problem, sites: Sequence[int], served: Served) -> dict[str, Any]:
    """Each rule that the plan breaks, with how much.

    A limit that other flows might keep is under `unknown`, with the demand that these miss it by.
    """
    found = site_violations(problem, sites) | _flow_violations(problem, list(sites), served)
    in_doubt = () if served.is_decided else _FLOW_LIMITS + _CHAIN_LIMITS * bool(problem.chain)
    limits = [rule for rule in in_doubt if rule in found]
    unknown = {rule: found.pop(rule)["demand"] for rule in limits}
    return found | ({UNKNOWN: unknown} if unknown else {})


def verify(problem: Problem, scale: float, solution: Solution, gap: float) -> Served:
    """Refuse a solution whose plan, cost, bounds or status are not what the solver claims."""
    served = price(problem, solution.flows or cheapest_flows(problem, solution.sites))
    for fault in _faults(problem, scale, solution, served, gap):
        raise refusal(fault)
    return served


def refusal(fault: str) -> FclocateError:
    return FclocateError(f"The solver's plan {fault}. This is a bug; the run was not stored.")


def cost_noise(problem: Problem, cost: float) -> float:
    """By how much two ways of working out this cost may differ: 0.1 µm for each unit, at least."""
    is_in_km = isinstance(problem.measure, GreatCircles)
    return 1e-9 * cost + 1e-150 + is_in_km * 1e-10 * problem.rate * float(problem.demand.sum())


def _faults(
    problem: Problem, scale: float, claim: Solution, served: Served, gap: float
) -> Iterator[str]:
    cost = fixed_cost(problem, claim.sites, scale, served) + float(served.cost.sum())
    flows, noise = served.flows, cost_noise(problem, cost)
    shares = np.bincount(flows.point, flows.share, minlength=len(problem.demand))
    if math.isinf(cost) or np.abs(shares - 1).max() > 1e-9 or flows.share.min() <= 0:
        yield "leaves a demand point unserved"
    shipping = np.flatnonzero(np.bincount(flows.site)[: len(problem.fixed_costs)])
    if not set(shipping.tolist()) <= set(claim.sites):
        yield "ships from a site that is shut"
    yield from chain_faults(problem, claim.sites, served)
    if broken := violations(problem, claim.sites, served):
        yield f"breaks its rules: {broken}"
    if not abs(cost - claim.cost) <= noise:
        yield f"costs {cost!r}, not the {claim.cost!r} claimed"
    if claim.lower_bound > cost + noise:
        yield f"costs {cost!r}, below its bound of {claim.lower_bound!r}"
    if problem.objective != "cost":
        yield from _objective_faults(problem, claim, served, gap)
    elif claim.status == "optimal" and claim.lower_bound < cost * (1 - gap) - noise:
        yield f"is called optimal at {cost!r} on a bound of {claim.lower_bound!r}"
    if claim.is_tie_proven and claim.tie_bound < cost * (1 - TIE_GAP) - noise:
        yield f"is called the cheapest of its equals at {cost!r} on a bound of {claim.tie_bound!r}"


def chain_faults(problem: Problem, sites: Sequence[int], served: Served) -> Iterator[str]:
    """What is impossible in a supply chain's plan, even in one that may pass its limits."""
    if problem.chain:
        yield from Ledger(problem, served.flows).faults(sites, demand_noise(problem))


def _objective_faults(
    problem: Problem, claim: Solution, served: Served, gap: float
) -> Iterator[str]:
    bound, noise = claim.objective_bound or 0.0, 0.0
    value = float(len(claim.sites))
    short = value - bound
    if problem.objective == "coverage":
        value = float(problem.demand.sum()) - uncovered_demand(problem, served)
        short, noise = bound - value, demand_noise(problem)
    if short < -noise:
        yield f"reaches {value!r}, past its bound of {bound!r}"
    if claim.status == "optimal" and short > gap * max(value, bound) + 2 * noise:
        yield f"is called optimal at {value!r} on a bound of {bound!r}"
    if abs((claim.objective_value or 0.0) - value) > noise:
        yield f"reaches {value!r}, not the {claim.objective_value!r} claimed"


def site_violations(problem: Problem, open_sites: Collection[int]) -> dict[str, Any]:
    """The rules on which sites open that these break, each with by how many sites."""
    rules, sites = problem.rules, set(open_sites)
    amounts = {
        "require": len(set(rules.required) - sites),
        "forbid": len(set(rules.forbidden) & sites),
        "min_sites": rules.min_sites - len(sites),
        "max_sites": len(sites) - (rules.max_sites or len(sites)),
    }
    amounts["among"] = sum(
        int(max(one.least - (count := len(sites & {*one.opened})), count - one.most, 0))
        for one in rules.among
    )
    amounts["only_with"] = len({a for a, b in rules.only_with if a in sites and b not in sites})
    if rules.max_changes is not None:
        amounts["max_changes"] = len(sites ^ set(rules.existing)) - int(rules.max_changes)
    return {rule: {"sites": count} for rule, count in amounts.items() if count > 0}


def _flow_violations(problem: Problem, sites: list[int], served: Served) -> dict[str, Any]:
    rules, flows, found = problem.rules, served.flows, {}
    total, noise = float(problem.demand.sum()), demand_noise(problem)
    store = problem.store_of(flows.point)
    own = math.inf if rules.store_max_km is None else rules.store_max_km[flows.point]
    reaches: dict[str, tuple[Floats | None, Floats | float, str]] = {
        "max_km": (served.km, rules.max_km, "farthest_km"),
        "store_max_km": (served.km, own, "farthest_km"),
        "max_minutes": (served.minutes, rules.max_minutes, "longest_minutes"),
    }
    for rule, (apart, reach, worst) in reaches.items():
        if apart is not None and (far := exceeds(apart, reach)).any():
            found[rule] = {
                "stores": len(np.unique(store[far])),
                "demand": float(served.quantity[far].sum()),
                worst: float(apart[far].max(initial=0, where=np.isfinite(apart[far]))),
            }
    if rules.service_share:
        missed = uncovered_demand(problem, served)
        if (short := missed - (1 - rules.service_share) * total) > noise:
            found["service_share"] = {"share": 1 - missed / total, "demand": short}
    load = np.bincount(flows.site, served.quantity, len(problem.fixed_costs))[sites].astype(float)
    if problem.chain:
        ledger = Ledger(problem, flows)
        load, found = ledger.loads[sites], found | ledger.violations(sites, noise)
    for rule, sign in (("capacity", 1), ("min_throughput", -1)):
        if (limits := getattr(rules, rule)) is not None:
            excess = sign * (load - limits[sites])
            if (wrong := excess[excess > noise]).size:
                found[rule] = {"sites": len(wrong), "demand": float(wrong.sum())}
    if rules.single_source and (again := (np.diff(store) == 0) & (np.diff(flows.site) != 0)).any():
        found["single_source"] = {"stores": len(np.unique(store[1:][again]))}
    return found


def _chords(sites: Positions, points: Positions) -> Floats:
    """Straight lines through the Earth, which rank sites as great circles do, and much faster."""
    from scipy.spatial.distance import cdist

    # The offset makes the tie tolerance cover the rounding of the coordinates themselves.
    chords: Floats = cdist(_in_space(sites), _in_space(points)) + 1e-3
    return chords


def _in_space(places: Positions) -> Floats:
    lat, lon = np.radians(places.lat), np.radians(places.lon)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _haversine_km(a: Positions, b: Positions) -> Floats:
    across = np.sin(np.radians(a.lon - b.lon) / 2) ** 2
    cosines = np.cos(np.radians(a.lat)) * np.cos(np.radians(b.lat))
    near = np.sin(np.radians(a.lat - b.lat) / 2) ** 2 + cosines * across
    far = 1 - near
    if (far < 0.1).any():  # the haversine to the antipode keeps its digits half a world away
        along = np.cos(np.radians(a.lon - b.lon) / 2) ** 2
        far = np.sin(np.radians(a.lat + b.lat) / 2) ** 2 + cosines * along
    km: Floats = 2 * EARTH_RADIUS_KM * np.arctan2(np.sqrt(near), np.sqrt(far))
    return km
