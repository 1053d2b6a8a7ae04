"""Costs a plan from first principles. It shares no code with the solver, whose work it checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fclocate.errors import FclocateError
from fclocate.model import (
    EARTH_RADIUS_KM,
    Floats,
    GreatCircles,
    Ints,
    Positions,
    Problem,
    Solution,
)

_PAIRS_AT_ONCE = 250_000
# Two sites at one distance can differ in their last digits; they still count as a tie.
_TIE = 1e-12


@dataclass(frozen=True)
class Assignment:
    """For each point, its site, the measure to it and the transport cost (infinite if unserved)."""

    site: Ints
    measure: Floats
    cost: Floats


def assign(problem: Problem, sites: Sequence[int]) -> Assignment:
    """Serve each point from the open site of least unit cost; a tie goes to the first site."""
    opened = np.array(sorted(sites), dtype=np.int64)
    count = len(problem.demand)
    site, measure = np.empty(count, dtype=np.int64), np.empty(count)
    size = max(1, _PAIRS_AT_ONCE // len(opened))
    for start in range(0, count, size):
        part = slice(start, start + size)
        if isinstance(problem.measure, GreatCircles):
            places, points = problem.measure.sites[opened], problem.measure.points[part]
            choice = _first_cheapest(_chords(places, points), problem.rate)
            measure[part] = _haversine_km(places[choice], points)
        else:
            block = problem.measure[opened, part]
            choice = _first_cheapest(block, problem.rate)
            measure[part] = block[choice, np.arange(len(choice))]
        site[part] = opened[choice]
    served = np.isfinite(measure)
    unit_cost = problem.handling + problem.rate * np.where(served, measure, 0.0)
    return Assignment(site, measure, np.where(served, problem.demand * unit_cost, math.inf))


def fixed_cost(problem: Problem, sites: Sequence[int], scale: float) -> float:
    return scale * math.fsum(problem.fixed_costs[site] for site in sites)


def verify(problem: Problem, scale: float, solution: Solution, gap: float) -> Assignment:
    """Refuse a solution whose plan, cost, bound or status is not what the solver claims."""
    assignment = assign(problem, solution.sites)
    cost = fixed_cost(problem, solution.sites, scale) + float(assignment.cost.sum())
    slack = 1e-9 * cost
    if isinstance(problem.measure, GreatCircles):
        slack += 1e-10 * problem.rate * float(problem.demand.sum())  # 0.1 µm for each unit
    if math.isinf(cost):
        fault = "leaves a demand point unserved"
    elif abs(cost - solution.cost) > slack:
        fault = f"costs {cost!r}, not the {solution.cost!r} claimed"
    elif solution.lower_bound > cost + slack:
        fault = f"costs {cost!r}, below its bound of {solution.lower_bound!r}"
    elif solution.status == "optimal" and solution.lower_bound < cost * (1 - gap) - slack:
        fault = f"is called optimal at {cost!r} on a bound of {solution.lower_bound!r}"
    else:
        return assignment
    raise FclocateError(f"The solver's plan {fault}. This is a bug; the run was not stored.")


def _first_cheapest(measures: Floats, rate: float) -> Ints:
    cheapest = measures <= measures.min(axis=0) * (1 + _TIE) if rate else np.isfinite(measures)
    choice: Ints = cheapest.argmax(axis=0)
    return choice


def _chords(sites: Positions, points: Positions) -> Floats:
    """Straight lines through the Earth, which rank sites as great circles do."""
    from scipy.spatial.distance import cdist

    def in_space(places: Positions) -> Floats:
        lat, lon = np.radians(places.lat), np.radians(places.lon)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    # The offset makes the tie tolerance cover the rounding of the coordinates themselves.
    chords: Floats = cdist(in_space(sites), in_space(points)) + 1e-3
    return chords


def _haversine_km(a: Positions, b: Positions) -> Floats:
    across = np.sin(np.radians(a.lon - b.lon) / 2) ** 2
    along = np.cos(np.radians(a.lon - b.lon) / 2) ** 2
    cosines = np.cos(np.radians(a.lat)) * np.cos(np.radians(b.lat))
    near = np.sin(np.radians(a.lat - b.lat) / 2) ** 2 + cosines * across
    # The haversine to the antipode equals 1 - near, but keeps its digits half a world away.
    far = np.sin(np.radians(a.lat + b.lat) / 2) ** 2 + cosines * along
    km: Floats = 2 * EARTH_RADIUS_KM * np.arctan2(np.sqrt(near), np.sqrt(far))
    return km
