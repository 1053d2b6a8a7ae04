"""Solves the cases of a roadmap or a hedge, and costs designs on their real stores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from fclocate import progress
from fclocate.checking.joint import verify_joint
from fclocate.checking.rules import violations
from fclocate.costing.plans import CostedPlan
from fclocate.errors import InfeasibleError, InputError, NoPlanYetError
from fclocate.network.design import Design
from fclocate.network.held import Held
from fclocate.network.joint import Coupling, Designs, JointSolution
from fclocate.network.options import SolverOptions, proof_gap
from fclocate.network.problem import Problem
from fclocate.network.rules import UNKNOWN
from fclocate.network.scenario import Scenario
from fclocate.runs.diagnosis import why_stranded
from fclocate.runs.holding import UnreachedError, hold
from fclocate.runs.instance import Instance
from fclocate.runs.model import Model
from fclocate.solver.clock import Clock
from fclocate.solver.joint.method import JointSolver
from fclocate.solver.protocol import Request

_AT_ONCE = 1e-3  # seconds: a search then ends at its first plan
_HOLDING_SHARE, _LEAST_TO_HOLD = 0.05, 2.0  # of the time limit, and seconds, for one design's flows


class Trial(NamedTuple):
    """How a design does in one case. It has a cost only if it is known to keep the rules."""

    cost: float | None = None
    keeps_rules: bool | None = None
    violations: Sequence[str] = ()  # the rules that it breaks, if it reaches every store


@dataclass(frozen=True, eq=False)
class Case:
    """A period or a future. If it is `after_the_first` period, it has no changes from today."""

    name: str
    model: Model
    after_the_first: bool = False

    @property
    def instance(self) -> Instance:
        return self.model.instance

    @cached_property
    def problem(self) -> Problem:
        """What is solved: its stores, or their clusters."""
        return self._own(self.model.problem)

    @cached_property
    def true_problem(self) -> Problem:
        return self._own(self.instance.true_problem)

    def _own(self, problem: Problem) -> Problem:
        if not self.after_the_first:
            return problem
        rules = replace(problem.rules, existing=(), current_sizes=(), max_changes=None)
        return replace(problem, rules=rules, change_costs=None)


class Joint:
    """Some cases under one clock, which all the solves for them share.

    After Ctrl-C it `is_stopped`, and any solve that is still needed ends at its first plan.
    """

    def __init__(self, cases: Sequence[Case], noun: str, scale: float) -> None:
        self.cases, self.noun, self.scale = cases, noun, scale
        self.options = cases[0].instance.options
        self.is_aggregated, self.is_stopped = cases[0].model.aggregation is not None, False
        self.problems = [case.problem for case in cases]
        self._solver = JointSolver(self.problems, scale, self.options)
        self._clock = Clock(self.options.time_limit)

    @property
    def seconds(self) -> float:
        return self._clock.elapsed

    def request(self, share: float, *, is_hurried: bool = False) -> Request:
        """Return the request of a solve that may take this share of the time that is left."""
        if self.is_stopped:
            return Request(time_limit=_AT_ONCE)
        seconds = None if self._clock.is_unlimited else max(share * self._clock.left, _AT_ONCE)
        return Request(time_limit=seconds, is_hurried=is_hurried)

    def solve(
        self, coupling: Coupling, request: Request, starts: Sequence[Designs] = ()
    ) -> JointSolution:
        """Solve the cases together. After Ctrl-C, any `starts` can still give a first plan."""
        try:
            found = self._solver.solve(coupling, request, starts)
        except KeyboardInterrupt:
            if self.is_stopped or not starts:
                raise
            self.is_stopped = True
            return self.solve(coupling, self.request(1.0), starts)
        except NoPlanYetError:
            if self.is_stopped:  # The user ended it, and no time limit.
                raise KeyboardInterrupt from None
            raise
        self.is_stopped |= found.interrupted
        return found

    def plans(self, coupling: Coupling, found: JointSolution) -> list[CostedPlan]:
        """Verify a solution, and return its plan for each case's real stores.

        Raises InfeasibleError if the designs for some clusters cannot reach those.
        """
        gap = proof_gap(self.options)
        plans = verify_joint(self.problems, coupling, self.scale, found, gap)
        if not self.is_aggregated:
            return plans
        progress.step("Serving the real stores", is_routine=True)
        for number, (case, design) in enumerate(zip(self.cases, found.designs, strict=True)):
            try:
                plans[number] = self._held(case.true_problem, Held.whole(design))
            except UnreachedError as error:
                stranded = case.instance.stranded(error, Held.whole(design))
                cause = why_stranded(case.instance, list(design.sites), stranded)
                raise InfeasibleError(f"In {self.noun} {case.name}: {cause}") from None
        return plans

    def trial(self, problem: Problem, design: Design) -> Trial:
        """Return how a design does in a problem, with its flows chosen anew."""
        try:
            return self.judged(problem, self._held(problem, Held.whole(design)))
        except UnreachedError:
            return Trial(keeps_rules=False)
        except (InfeasibleError, InputError):  # It is out of time, or too large.
            return Trial()
        except KeyboardInterrupt:
            if self.is_stopped:
                raise
            self.is_stopped = True
            return Trial()

    def judged(self, problem: Problem, plan: CostedPlan) -> Trial:
        found = violations(problem, plan)
        if broken := sorted(found.keys() - {UNKNOWN}):
            return Trial(None, False, broken)
        return Trial() if found else Trial(plan.total_cost(self.scale), True)

    def _held(self, problem: Problem, held: Held) -> CostedPlan:
        return hold(problem, held, self._holding_options, self.scale)

    @property
    def _holding_options(self) -> SolverOptions:
        if not (self.options.time_limit or self.is_stopped):
            return self.options
        seconds = _HOLDING_SHARE * (self.options.time_limit or 0) / len(self.cases)
        return replace(self.options, time_limit=max(seconds, _LEAST_TO_HOLD))


def check_objective(scenario: Scenario, command: str) -> None:
    if scenario.objective != "cost":
        raise InputError(
            f"`{command}` weighs costs, and does not take --objective {scenario.objective}. "
            "--service-share and --max-sites can ask for as much, as rules."
        )
