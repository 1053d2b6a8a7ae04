"""One case's part of the joint Lagrangian bound: a knapsack for each of its facilities."""

import numpy as np

from fclocate.arrays import Floats, Mask
from fclocate.network.design import Design
from fclocate.solver.capacitated.bound import step_scale
from fclocate.solver.chain.bound import chain_relaxation
from fclocate.solver.clock import warm_up
from fclocate.solver.compiled import kernel
from fclocate.solver.joint.serving import LimitedServer
from fclocate.solver.lagrangian import subproblem
from fclocate.solver.lagrangian.subproblem import (
    FREE,
    OPEN,
    SHUT,
    LagrangianData,
    SiteChoices,
    Workspace,
)
from fclocate.solver.lagrangian.volume import new_workspace, starting_multipliers
from fclocate.solver.search.time_sharing import finished

_VALUE, _REFINE, _COMPLETE = range(3)


@kernel
def _step(
    task: int,
    data: LagrangianData,
    choices: SiteChoices,
    multipliers: Floats,
    work: Workspace,
    slope: Floats,
) -> float:
    """Do one of the three parts of `subproblem.evaluate`, between which the sites are chosen."""
    if task == _VALUE:
        subproblem.value_sites(data, choices, multipliers, work)
        return 0.0
    if task == _REFINE:
        return 1.0 * subproblem.refine_chosen(data, choices, multipliers, work)
    return subproblem.completed(data, choices, multipliers, work, slope, 0.0)


class Knapsacks:
    """Values a case's facilities at some multipliers, for a caller that chooses which open.

    The arrays of facilities go by those of the schedules. If the stores must be grouped, the bound
    is tightest `near` a design.
    """

    def __init__(self, server: LimitedServer, fixed_costs: Floats, near: Design | None) -> None:
        own, self._chosen = server.facilities, server.chosen
        is_near = np.ones(len(own.place), dtype=bool) if near is None else server.mask(near)
        prices, offer_prices = server.prices
        data = finished(chain_relaxation(own, None, is_near, prices))
        costs = np.zeros(len(own.place))
        costs[self._chosen] = fixed_costs
        self.data = data = data._replace(fixed_costs=costs)
        self.scale = step_scale(data)
        self.first = starting_multipliers(data, offer_prices, server.dearest + abs(costs).sum())
        self.floor = np.zeros(len(self.first))
        self.floor[: len(data.demand) * data.lower.any()] = -np.inf
        self._work = new_workspace(data, len(data.demand))
        self._work.chosen[:] = OPEN
        self._always = np.delete(np.arange(len(costs)), self._chosen)
        self.allow(np.ones(len(fixed_costs), dtype=bool))

    @property
    def steps(self) -> float:
        """The elementary steps that its kernels have taken so far."""
        return float(self._work.steps[0])

    @property
    def reduced_costs(self) -> Floats:
        """A lower bound on each facility's fixed cost less its profit, at the multipliers."""
        return self._work.reduced[self._chosen]

    def allow(self, may_open: Mask) -> None:
        """Leave the other facilities out, until this is called again."""
        state, none = np.full(len(self.data.fixed_costs), OPEN), np.zeros(0, np.int64)
        state[self._chosen] = np.where(may_open, FREE, SHUT)
        no_regions = np.zeros((0, len(state)), dtype=bool)
        active, runs = np.flatnonzero(state != SHUT), none.reshape(0, 2)
        self._choices = SiteChoices(state, active, runs, no_regions, none, none, none > 0, 0)

    def value(self, multipliers: Floats, slope: Floats) -> None:
        """Work out the `reduced_costs`. Both arrays stay in use until the next call."""
        self._arguments = self.data, self._choices, multipliers, self._work, slope
        _step(_VALUE, *self._arguments)

    def choose(self, is_open: Mask) -> bool:
        """Make the reduced costs of these facilities exact, and return whether they all were."""
        self._work.chosen[self._chosen] = np.where(is_open, OPEN, SHUT)
        return bool(_step(_REFINE, *self._arguments))

    def constant(self) -> float:
        """Return the case's bound but for the chosen facilities' reduced costs; write its slope."""
        return _step(_COMPLETE, *self._arguments) + float(self._work.reduced[self._always].sum())


@warm_up
def compile_knapsacks() -> None:
    """Compile the kernel of the knapsacks by running it on a tiny problem."""
    data, none = LagrangianData(np.ones((1, 1)), fixed_costs=np.ones(1)), np.zeros(0, np.int64)
    state, no_regions = np.zeros(1, np.int64), np.zeros((0, 1), dtype=bool)
    choices = SiteChoices(state, none, none.reshape(0, 2), no_regions, none, none, none > 0, 0)
    _step(_VALUE, data, choices, np.zeros(2), new_workspace(data, 1), np.zeros(2))
