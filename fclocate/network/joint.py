"""Several cases of one network that are solved together: periods, or possible futures."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.network.design import Design
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution, Status

Designs: TypeAlias = tuple[Design, ...]  # one for each case


@dataclass(frozen=True, eq=False)
class Changes:
    """What it costs to change the design from one period to the next, and how much may change.

    The costs go by site. A site that opens, closes or takes another size is one change.
    """

    opening_costs: Floats
    closing_costs: Floats
    most: int | None = None


@dataclass(frozen=True, eq=False)
class Coupling:
    """What ties the cases together, and how their costs are weighed.

    With `changes`, the cases are periods in order, and each has a design of its own. Without, one
    design serves them all. The changes from today's network are part of the cases' own problems.

    What `lasts` is never closed or made smaller, and then neither is anything that opens later.

    The least weighted sum of the cases' costs is sought. With `own_costs`, it is instead the least
    worst regret, which is a case's cost less its own cost.
    """

    weights: Floats
    changes: Changes | None = None
    lasts: Design | None = None
    own_costs: Floats | None = None

    def value(self, costs: Floats) -> float:
        """Return what is minimised, given each case's cost with its changes."""
        if self.own_costs is None:
            return float(self.weights @ costs)
        return float((costs - self.own_costs).max())

    def yardstick(self, value: float) -> float:
        """Return the cost of which a gap is a share. A regret, which may be 0, would not do."""
        if self.own_costs is None:
            return value
        return value + float(self.weights @ self.own_costs)


@dataclass(frozen=True)
class JointSolution:
    """The best plans that a joint solve found, with their value and a bound on that of any others.

    Each of the `cases` has the cost of its own problem, so without any changes from the period
    before. There are none if no plan exists.
    """

    status: Status
    cases: tuple[Solution, ...] = ()
    value: float = np.inf
    lower_bound: float = np.inf
    seconds: float = 0.0
    interrupted: bool = False

    @property
    def designs(self) -> Designs:
        return tuple(case.design for case in self.cases)


def size_ranks(problem: Problem) -> Ints:
    """Return a number for each of a problem's sizes that is higher for a larger one.

    Sizes go by their capacity and, where that is the same, by their fixed cost.
    """
    costs, capacity = problem.sizes.fixed_cost, problem.rules.size_capacity
    keys = np.column_stack([0 * costs if capacity is None else capacity, costs])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()
