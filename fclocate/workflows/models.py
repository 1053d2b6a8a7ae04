"""A case under one aggregation: solves it, checks the plan, undoes the clusters, stores the run."""

import uuid
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fclocate import evaluator, progress
from fclocate.errors import InfeasibleError
from fclocate.evaluator import Served
from fclocate.model import Flows, Ints, Problem, Solution, proof_gap
from fclocate.scenario import name_of
from fclocate.spatial.groupings import Grouping, find_method
from fclocate.workflows import tasks
from fclocate.workflows.cases import Case, Plan
from fclocate.workflows.clustering import store_grouping
from fclocate.workflows.datasets import writing
from fclocate.workflows.runs import Run, get_run
from fclocate.workflows.tasks import Points, Task

if TYPE_CHECKING:
    from fclocate.solver import Solver


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came during a solve. `run` is the best plan so far, which was stored."""

    def __init__(self, run: Run) -> None:
        super().__init__(f"Interrupted. The best plan so far is stored as run {run.run_id}.")
        self.run = run


class Model:
    """Costs are pulled only once a run is found missing."""

    def __init__(self, case: Case, grouping: Grouping | None) -> None:
        self.case, self._db = case, case.db
        self.aggregation = store_grouping(case.db, case.revision, grouping) if grouping else None
        self._id = self.aggregation.aggregation_id if self.aggregation else None
        method = find_method(grouping.method, case.revision.levels) if grouping else None
        self._key = uuid.uuid4().hex
        self.sums_costs = bool(case.revision.pairs_input or (method and method.sums_costs))

    @cached_property
    def problem(self) -> Problem:
        return self._points.under(self.case.terms) if self.aggregation else self.case.true_problem

    @property
    def _points(self) -> Points:
        return self.case.points(self.aggregation, summed=self.sums_costs)

    @cached_property
    def solver(self) -> "Solver":
        from fclocate.solver import Solver

        return Solver(self.problem, self.case.options)

    @property
    def loss_bound(self) -> float | None:
        """Twice the cost of moving each store to its centre (Francis et al. 2009), if it holds."""
        terms, clusters = self.case.terms, self.aggregation
        is_metric = not (self.case.revision.pairs_input or terms.bands)
        is_free = terms.rules.max_km == np.inf and not terms.rules.steers_flows
        if not (clusters and is_metric and is_free) or clusters.demand_km is None:
            return None
        return 2 * terms.rate * terms.circuity * float(terms.demand) * clusters.demand_km

    def run(self, scale: float, label: str = "Solving") -> Run:
        if run := self.stored(scale):
            return run
        solver = self.solver
        progress.step(label)
        return self.store(scale, solver.solve(scale))

    def stored(self, scale: float) -> Run | None:
        run_id = self._proven_run(scale)
        return get_run(self._db, run_id) if run_id else None

    def task(self, scale: float) -> Task:
        """The solve, for any worker; its solution goes to `store`."""
        case = self.case
        return Task(tasks.solve, self._points, (case.terms, case.options, self._key, scale))

    def store(self, scale: float, solution: Solution) -> Run:
        progress.detail("checking and storing")
        if solution.status == "feasible" and not (
            solution.interrupted or self.case.options.time_limit
        ):
            progress.warn(
                "Rounding kept the plan from being proven, since the costs span too wide a range. "
                "Leave out a pair that must not be used, rather than giving it a huge cost."
            )
        plan, values = self.checked(scale, solution)
        with writing(self._db, self.case.revision.dataset):
            # Another command may have proven the same run meanwhile.
            run_id = self._proven_run(scale) or self.case.write_run("solve", scale, plan, **values)
        run = get_run(self._db, run_id)
        if solution.interrupted:
            raise Interrupted(run)
        return run

    def checked(self, scale: float, solution: Solution) -> tuple[Plan | None, dict[str, Any]]:
        """The plan for the real stores, and the rest of the run's row."""
        problem = self.problem
        values = vars(solution.effort) | {
            "aggregation_id": self._id,
            "status": solution.status,
            "solve_seconds": solution.seconds,
            "demand_points": len(problem.demand),
        }
        if solution.status == "infeasible":
            return None, values
        served = evaluator.verify(problem, scale, solution, proof_gap(self.case.options))
        sites = _without_idle(problem, solution, served)
        cost = evaluator.fixed_cost(problem, sites, scale) + float(served.cost.sum())
        costs = {"model_cost": cost, "lower_bound": min(solution.lower_bound, cost)}
        if self.aggregation is None:
            return self.case.plan(sites, served), values | costs
        try:
            plan = self.case.plan(sites)
        except InfeasibleError:  # a centre was within the last band, but a store is not
            return None, values | {"status": "infeasible"}
        is_tight = solution.lower_bound >= cost * (1 - 2e-8)
        bound = {"loss_bound": self.loss_bound if is_tight else None}
        return plan, values | costs | bound | self._errors(served)

    @cached_property
    def _cluster(self) -> Ints:
        assert self.aggregation is not None
        return self.case.clusters(self.aggregation)

    def _errors(self, modelled: Served) -> dict[str, Any]:
        """Cost the real stores with each following its cluster, in that cluster's shares."""
        flows, cluster = modelled.flows, self._cluster
        counts = np.bincount(flows.point)[cluster]
        store = np.repeat(np.arange(len(cluster)), counts)
        first = np.searchsorted(flows.point, np.arange(len(self.problem.demand)))[cluster]
        flow = np.arange(len(store)) + (first - counts.cumsum() + counts)[store]
        following = Flows(store, flows.site[flow], flows.share[flow])
        true = np.bincount(flow, evaluator.price(self.case.true_problem, following).cost)
        if np.isinf(true).any():
            return {}
        with self._db.transaction():
            self._db.run("bulk_joins")
            split = self._db.row(
                "split_errors",
                aggregation_id=self._id,
                candidates_input=self.case.revision.candidates_input,
                open_sites=np.unique(flows.site).tolist(),
                clusters=flows.point.tolist(),
                sites=flows.site.tolist(),
                errors=(true - modelled.cost).tolist(),
            )
        return split | {"followed_cost": float(true.sum())}

    def _proven_run(self, scale: float) -> int | None:
        case = self.case
        if case.options.rerun:
            return None
        names = {"name": case.scenario.name, "unnamed": name_of(replace(case.scenario, name=None))}
        run = self._db.row(
            "find_proven_run", aggregation_id=self._id, **names, **case.question(scale)
        )
        if run and case.scenario.name not in (None, run["scenario"]):
            self._db.run("name_run", run_id=run["run_id"], name=case.scenario.name)
        return run.get("run_id")


def _without_idle(problem: Problem, solution: Solution, served: Served) -> list[int]:
    """A site that costs nothing may be open in an optimum without serving anyone."""
    used = {*np.flatnonzero(np.bincount(served.flows.site)).tolist(), *problem.rules.required}
    idle = sorted(set(solution.sites) - used, key=lambda site: problem.fixed_costs[site])
    return sorted([*used, *idle[: max(0, problem.rules.min_sites - len(used))]])
