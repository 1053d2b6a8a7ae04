"""Refuses a joint solution whose designs, value, bound or status are not what the solver claims."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fclocate.checking.claims import refusal, verify
from fclocate.checking.rounding import cost_noise
from fclocate.costing.plans import CostedPlan
from fclocate.network.design import Design
from fclocate.network.joint import Changes, Coupling, JointSolution
from fclocate.network.problem import Problem


def verify_joint(
    cases: Sequence[Problem], coupling: Coupling, scale: float, found: JointSolution, gap: float
) -> list[CostedPlan]:
    """Return each case's plan, costed afresh, after checking it and the claims about them all.

    Raises FclocateError if one is false. `gap` is the relative gap within which the solution may be
    called optimal.
    """
    for fault in _broken_ties(cases[0], coupling, found.designs):
        raise refusal(fault)
    pairs = zip(cases, found.cases, strict=True)
    plans = [verify(case, scale, one, gap) for case, one in pairs]
    costs = np.array([plan.total_cost(scale) for plan in plans])
    if coupling.changes:
        costs[1:] += [change_cost(coupling.changes, *pair) for pair in pairwise(found.designs)]
    value, size = math.fsum(coupling.weights * costs), 0.0
    if coupling.own_costs is not None:
        value, size = (
            max(costs - coupling.own_costs),
            math.fsum(coupling.weights * coupling.own_costs),
        )
    noise = sum(map(cost_noise, cases, costs))
    if not abs(value - found.value) <= noise:
        raise refusal(f"comes to {value!r}, not the {found.value!r} claimed")
    if found.lower_bound > value + noise:
        raise refusal(f"comes to {value!r}, below its bound of {found.lower_bound!r}")
    if found.status == "optimal" and found.lower_bound < value - gap * (value + size) - noise:
        raise refusal(f"is called optimal at {value!r} on a bound of {found.lower_bound!r}")
    return plans


def change_cost(changes: Changes, before: Design, now: Design) -> float:
    """Return the cost of the sites that open or close between two periods."""
    opened, closed = {*now.sites} - {*before.sites}, {*before.sites} - {*now.sites}
    return math.fsum([*changes.opening_costs[[*opened]], *changes.closing_costs[[*closed]]])


def _broken_ties(problem: Problem, coupling: Coupling, designs: Sequence[Design]) -> Iterator[str]:
    """Yield a phrase for each way in which the cases' designs do not fit together."""
    if coupling.changes is None and len(set(designs)) > 1:
        yield "has another design in some cases"
    most = coupling.changes.most if coupling.changes else None
    for before, now in pairwise(designs):
        resized = problem.sizes.site[list({*before.sizes} ^ {*now.sizes})].tolist()
        if most is not None and len(({*before.sites} ^ {*now.sites}) | {*resized}) > most:
            yield "changes too many sites from one period to the next"
    for before, now in pairwise([coupling.lasts, *designs] if coupling.lasts else []):
        if {*before.sites} - {*now.sites} or {*before.sources} - {*now.sources}:
            yield "closes a site or a source that must stay"
        rooms = _rooms(problem, now)
        if any(rooms[site] < room for site, room in _rooms(problem, before).items()):
            yield "makes a site smaller"


def _rooms(problem: Problem, design: Design) -> dict[int, tuple[float, float]]:
    """Return the capacity and the fixed cost of each size that a design takes, by its site."""
    sizes, capacity = problem.sizes, problem.rules.size_capacity
    return {
        int(sizes.site[size]): (0.0 if capacity is None else capacity[size], sizes.fixed_cost[size])
        for size in design.sizes
    }
