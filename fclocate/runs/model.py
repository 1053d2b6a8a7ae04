"""An instance under one aggregation, such as the paper's M1: solved, checked and stored."""

import uuid
from dataclasses import replace
from functools import cached_property

import numpy as np

from fclocate import evaluator, progress, solver
from fclocate.arrays import Ints
from fclocate.datasets.access import writing
from fclocate.datasets.clusters import Aggregation, store_grouping
from fclocate.evaluator import Served
from fclocate.network.options import proof_gap
from fclocate.network.problem import DemandPoints, Problem
from fclocate.network.scenario import name_of
from fclocate.network.solution import Flows, Solution, is_tight
from fclocate.runs import tasks
from fclocate.runs.advice import warn_if_far_from_proof
from fclocate.runs.diagnosis import why_infeasible, why_stranded
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.reading import Run, get_run
from fclocate.runs.storing import ErrorSplit, Outcome, plan_of, sum_deltas, write_run
from fclocate.runs.tasks import Task
from fclocate.runs.today import Today
from fclocate.spatial.groupings import Grouping, find_method


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came during a solve. `run` is the best plan so far, which was stored."""

    def __init__(self, run: Run) -> None:
        super().__init__(f"Interrupted. The best plan so far is stored as run {run.run_id}.")
        self.run = run


class Model:
    """What is solved for an instance: its real stores, or one aggregation's clusters."""

    def __init__(self, instance: Instance, aggregation: Aggregation | None) -> None:
        self.instance, self._db, self.aggregation = instance, instance.db, aggregation
        self._id = self.aggregation.aggregation_id if self.aggregation else None
        method = aggregation and find_method(aggregation.aggregation, instance.revision.levels)
        self._key = uuid.uuid4().hex
        self.sums_costs = bool(instance.revision.pairs_input or (method and method.sums_costs))

    @classmethod
    def grouped(cls, instance: Instance, grouping: Grouping | None) -> "Model":
        """The model of a grouping, whose clusters are stored first if they are new."""
        return cls(
            instance, store_grouping(instance.db, instance.revision, grouping) if grouping else None
        )

    @cached_property
    def problem(self) -> Problem:
        if self.aggregation is None:
            return self.instance.true_problem
        return self.instance.parameters.problem(self._points)

    @property
    def _points(self) -> DemandPoints:
        return self.instance.points(self.aggregation, summed=self.sums_costs)

    @cached_property
    def cost_solver(self) -> "solver.Solver":
        return solver.Solver(self.problem, self.instance.options)

    @property
    def loss_bound(self) -> float | None:
        """Twice the cost of moving each store to its centre (Francis et al. 2009), if it holds."""
        costs, clusters = self.instance.parameters.template, self.aggregation
        is_metric = not (self.instance.revision.pairs_input or costs.bands)
        is_free = costs.rules.limits.reach_km == np.inf and not costs.rules.limits_flows
        is_free &= costs.objective == "cost"
        if not (clusters and is_metric and is_free) or clusters.demand_km is None:
            return None
        rate = costs.rate * costs.circuity
        return 2 * rate * self.instance.parameters.demand_factor * clusters.demand_km

    def run(self, scale: float, label: str = "Solving", *, is_kept: bool = True) -> Run:
        """The stored run, or a new one. Unless it `is_kept`, the caller will undo the storing."""
        if run := self.stored(scale):
            return run
        Today(self.instance).store()  # first, so that it keeps no finished solve waiting
        ready = solver.solver_of(self.problem, self.instance.options)
        progress.step(label, is_routine=not is_kept)
        solution = ready.solve(scale, is_kept=is_kept)
        if solution.interrupted and not is_kept:
            raise KeyboardInterrupt
        return self.store(scale, solution)

    def stored(self, scale: float) -> Run | None:
        """A run that needs no solving again. Today's network may yet be costed better for it."""
        if not (run_id := self._proven_run(scale)):
            return None
        if today_id := Today(self.instance).store():
            with writing(self._db, self.instance.revision.dataset):
                if self._db.value("set_today", run_id=run_id, today_id=today_id):
                    sum_deltas(self.instance, scale)
        return get_run(self._db, run_id)

    def task(self, scale: float) -> Task:
        """The solve, for any worker; its solution goes to `store`."""
        instance = self.instance
        return Task(
            tasks.solve, self._points, (instance.parameters, instance.options, self._key, scale)
        )

    def store(self, scale: float, solution: Solution) -> Run:
        progress.detail("checking and storing")
        if solution.status == "feasible" and not (
            solution.interrupted or self.instance.options.time_limit
        ):
            progress.warn(
                "Rounding kept the plan from being proven, since the costs span too wide a range. "
                "Leave out a pair that must not be used, rather than giving it a huge cost."
            )
        outcome = self.checked(scale, solution)
        warn_if_far_from_proof(self.problem, solution)
        with writing(self._db, self.instance.revision.dataset):
            # Another command may have proven the same run meanwhile.
            run_id = self._proven_run(scale) or write_run(self.instance, scale, outcome)
        run = get_run(self._db, run_id)
        if solution.interrupted:
            raise Interrupted(run)
        return run

    def checked(self, scale: float, solution: Solution) -> Outcome:
        """The solution once the evaluator has passed it, with its plan for the real stores."""
        problem = self.problem
        outcome = Outcome(
            status=solution.status,
            demand_points=len(problem.demand),
            solve_seconds=solution.seconds,
            aggregation_id=self._id,
            effort=solution.effort,
        )
        if solution.status == "infeasible":
            return replace(outcome, cause=why_infeasible(self.instance, bool(self.aggregation)))
        served = evaluator.verify(problem, scale, solution, proof_gap(self.instance.options))
        sites = _without_idle(problem, solution, served)
        cost = evaluator.fixed_cost(problem, sites, scale) + float(served.cost.sum())
        costed = replace(outcome, model_cost=cost, lower_bound=min(solution.lower_bound, cost))
        is_best = is_tight(solution.lower_bound, cost)
        if problem.objective != "cost":
            is_best = bool(solution.is_tie_proven)
            costed = replace(
                costed,
                lower_bound=None,
                objective_bound=None if self.aggregation else solution.objective_bound,
                is_tie_proven=is_best,
            )
        if self.aggregation is None:
            plan = plan_of(self.instance, sites, served)
            costed = replace(costed, is_cost_proven=is_best or not problem.rules.needs_packing)
            return replace(costed, plan=plan, today_id=Today(self.instance).store())
        try:
            plan = plan_of(self.instance, sites)
        except StrandedError as error:  # a centre was within the last band, but a store is not
            return replace(
                costed, status="stranded", cause=why_stranded(self.instance, sites, error)
            )
        return replace(
            costed,
            plan=plan,
            is_cost_proven=plan.served is None or plan.served.is_cheapest,
            loss_bound=self.loss_bound if is_best else None,
            errors=self._errors(served),
            today_id=Today(self.instance).store(),
        )

    @cached_property
    def _cluster(self) -> Ints:
        assert self.aggregation is not None
        return self.instance.clusters(self.aggregation)

    def _errors(self, modelled: Served) -> ErrorSplit:
        """Cost the real stores with each following its cluster, in that cluster's shares."""
        flows, cluster = modelled.flows, self._cluster
        counts = np.bincount(flows.point)[cluster]
        store = np.repeat(np.arange(len(cluster)), counts)
        first = np.searchsorted(flows.point, np.arange(len(self.problem.demand)))[cluster]
        flow = np.arange(len(store)) + (first - counts.cumsum() + counts)[store]
        following = Flows(store, flows.site[flow], flows.share[flow])
        true = np.bincount(flow, evaluator.price(self.instance.true_problem, following).cost)
        summed, noise = (
            float(true.sum()),
            evaluator.cost_noise(self.instance.true_problem, modelled.cost.sum()),
        )
        if self.sums_costs and not abs(summed - modelled.cost.sum()) <= noise:
            raise evaluator.refusal(f"has clusters that do not cost their stores' sum, {summed!r}")
        if np.isinf(summed):
            return ErrorSplit()
        with self._db.transaction():
            self._db.run("bulk_joins")
            split = self._db.row(
                "split_errors",
                aggregation_id=self._id,
                candidates_input=self.instance.revision.candidates_input,
                open_sites=np.unique(flows.site).tolist(),
                clusters=flows.point.tolist(),
                sites=flows.site.tolist(),
                errors=(true - modelled.cost).tolist(),
            )
        return ErrorSplit(**split, followed_cost=summed)

    def _proven_run(self, scale: float) -> int | None:
        instance = self.instance
        if instance.options.rerun:
            return None
        names = {
            "name": instance.scenario.name,
            "unnamed": name_of(replace(instance.scenario, name=None)),
        }
        run_id: int | None = self._db.value(
            "find_proven_run", aggregation_id=self._id, **names, **instance.question(scale)
        )
        if run_id:
            with writing(self._db, instance.revision.dataset):
                self._db.run("reuse_run", run_id=run_id, name=names["name"], kind=instance.kind)
        return run_id


def _without_idle(problem: Problem, solution: Solution, served: Served) -> list[int]:
    """The open sites, less any that serve nobody: one that costs nothing may be in an optimum.

    One that exists stays, since closing it is a change, and so does one that a rule needs.
    """
    sites, used = set(solution.sites), np.flatnonzero(np.bincount(served.flows.site)).tolist()
    idle = sorted(
        sites - {*used, *problem.rules.existing}, key=lambda site: problem.fixed_costs[site]
    )
    for site in reversed(idle):
        if not evaluator.site_violations(problem, sites - {site}):
            sites.remove(site)
    return sorted(sites)
