"""An instance under one aggregation, such as the paper's M1: solved, checked and stored."""

import uuid
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fclocate import evaluator, progress, solver
from fclocate.arrays import Ints
from fclocate.datasets.access import writing
from fclocate.datasets.clusters import Aggregation, store_grouping
from fclocate.evaluator import Served
from fclocate.evaluator.chain import Ledger
from fclocate.network.flows import followed
from fclocate.network.options import proof_gap
from fclocate.network.problem import DemandPoints, Problem
from fclocate.network.scenario import name_of
from fclocate.network.solution import Solution, is_tight
from fclocate.runs import tasks
from fclocate.runs.advice import warn_if_far_from_proof
from fclocate.runs.diagnosis import why_infeasible, why_stranded
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.reading import Run, get_run, get_runs
from fclocate.runs.storing import ErrorSplit, Outcome, Plan, plan_of, sum_deltas, write_run
from fclocate.runs.tasks import Task, Turn
from fclocate.runs.today import Today
from fclocate.spatial.groupings import Grouping, find_method


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came during a solve. `run` is the best plan so far, which was stored.

    Of a study or a frontier, `so_far` is what the function would have returned, as far as it got.
    """

    def __init__(self, run: Run, so_far: Any = None) -> None:
        kept = f"The best plan so far is stored as run {run.run_id}."
        resumed = "The plans so far are stored, and the same command goes on from there."
        super().__init__(f"Interrupted. {kept if so_far is None else resumed}")
        self.run, self.so_far = run, so_far


class Model:
    """What is solved for an instance: its real stores, or one aggregation's clusters."""

    def __init__(self, instance: Instance, aggregation: Aggregation | None) -> None:
        self.instance, self._db, self.aggregation = instance, instance.db, aggregation
        self._id = self.aggregation.aggregation_id if self.aggregation else None
        method = aggregation and find_method(aggregation.aggregation, instance.revision.levels)
        self._key = uuid.uuid4().hex
        # A centre has no loaded cost, from a site or straight from a source.
        has_direct_lanes = instance.blueprint and instance.blueprint.direct_lanes
        is_loaded = instance.revision.pairs_input or has_direct_lanes
        self.sums_costs = bool(is_loaded or (method and method.sums_costs))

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
    def cost_solver(self) -> "solver.CostSolver":
        return solver.cost_solver_of(self.problem, self.instance.options)

    @property
    def loss_bound(self) -> float | None:
        """Twice the cost of moving each store to its centre (Francis et al. 2009), if it holds."""
        costs, clusters = self.instance.parameters.template, self.aggregation
        is_metric = not (self.instance.revision.pairs_input or costs.bands)
        is_free = costs.rules.limits.reach_km == np.inf and not costs.rules.limits_flows
        is_free &= costs.objective == "cost"
        is_free &= not (self.instance.blueprint or self.instance.revision.stores_have_limits)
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

    def unproven(self, scale: float) -> Run | None:
        """The best stored run that lacks only its proof, for a search to go on from."""
        instance = self.instance
        key = instance.question(scale) | {"aggregation_id": self._id, "kind": instance.kind}
        key["scenario"] = name_of(instance.scenario)
        run_id = None if instance.options.rerun else self._db.value("find_unproven_run", **key)
        return get_run(self._db, run_id) if run_id else None

    def task(self, scale: float, turn: Turn) -> Task:
        """The solve, for any worker; its solution goes to `store`."""
        instance = self.instance
        return Task(
            tasks.solve,
            self._points,
            (instance.parameters, instance.options, self._key, scale, turn),
        )

    def store(
        self,
        scale: float,
        solution: Solution,
        *,
        is_final: bool = True,
        replacing: Run | None = None,
    ) -> Run:
        """Unless it `is_final`, another run is to follow, `replacing` this one."""
        progress.detail("checking and storing")
        is_cut_short = solution.interrupted or self.instance.options.time_limit or not is_final
        if solution.status == "feasible" and not is_cut_short:
            progress.warn(
                "Rounding kept the plan from being proven, since the costs span too wide a range. "
                "Leave out a pair that must not be used, rather than giving it a huge cost."
            )
        outcome = self.checked(scale, solution)
        if is_final:
            warn_if_far_from_proof(self.problem, solution)
        run = self._write(scale, outcome, replacing)
        if solution.interrupted:
            raise Interrupted(run)
        return run

    def _write(self, scale: float, outcome: Outcome, replacing: Run | None) -> Run:
        run_id, commits = None, self._db.is_idle  # A trial's own transaction is undone.
        try:
            with writing(self._db, self.instance.revision.dataset):
                # Another command may have proven the same run meanwhile.
                run_id = self._proven_run(scale) or write_run(self.instance, scale, outcome)
                if replacing and replacing.run_id != run_id:
                    self._db.run("delete_first_try", run_id=replacing.run_id)
                    sum_deltas(self.instance, scale)
            return get_run(self._db, run_id)
        except KeyboardInterrupt:
            if run_id and commits and outcome.status != "infeasible":
                self._db.recover()
                # Only the database knows whether Ctrl-C came before the commit or after it.
                with writing(self._db, self.instance.revision.dataset):
                    kept = get_runs(self._db, [run_id])
                if kept:
                    raise Interrupted(kept[0]) from None
            raise

    def checked(self, scale: float, solution: Solution) -> Outcome:
        """The solution once the evaluator has passed it, with its plan for the real stores."""
        problem = self.problem
        outcome = Outcome(
            status=solution.status,
            demand_points=problem.store_count,
            solve_seconds=solution.seconds,
            aggregation_id=self._id,
            effort=solution.effort,
        )
        if solution.status == "infeasible":
            return replace(outcome, cause=why_infeasible(self.instance, bool(self.aggregation)))
        served = evaluator.verify(problem, scale, solution, proof_gap(self.instance.options))
        sites = _without_idle(problem, solution, served)
        cost = evaluator.fixed_cost(problem, sites, scale, served) + float(served.cost.sum())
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
            is_simple = not (problem.rules.needs_packing or problem.chain)
            costed = replace(costed, is_cost_proven=is_best or is_simple)
            return replace(costed, plan=plan, today_id=Today(self.instance).store())
        try:
            plan = plan_of(self.instance, sites, self._real_chain(scale, sites, served))
        except StrandedError as error:  # a centre was within the last band, but a store is not
            return replace(
                costed, status="stranded", cause=why_stranded(self.instance, sites, error)
            )
        return replace(
            costed,
            plan=plan,
            is_cost_proven=plan.served is None or plan.served.is_cheapest,
            loss_bound=self.loss_bound if is_best else None,
            errors=self._errors(served, self._unpaid(scale, plan, served)),
            today_id=Today(self.instance).store(),
        )

    def _real_chain(self, scale: float, sites: list[int], modelled: Served) -> Served | None:
        """The real stores' flows through the sites, sizes and sources that the model chose."""
        if not (upstream := modelled.flows.upstream):
            return None
        progress.step("Serving the real stores", is_routine=True)
        sources = Ledger(self.problem, modelled.flows).supplied.any(axis=1)
        return self.instance.serve(sites, scale=scale, size=upstream.size, sources=sources)

    def _unpaid(self, scale: float, plan: Plan, modelled: Served) -> float:
        """The fixed cost of any source that the model chose, and the real stores do without."""
        true = evaluator.fixed_cost(self.instance.true_problem, plan.sites, scale, plan.served)
        return evaluator.fixed_cost(self.problem, plan.sites, scale, modelled) - true

    @cached_property
    def _cluster(self) -> Ints:
        """For each real demand point, the model's."""
        assert self.aggregation is not None
        cluster = self.instance.clusters(self.aggregation)
        if chain := self.instance.true_problem.chain:
            keys = cluster[chain.store] * chain.offer.shape[1] + chain.product
            return np.unique(keys, return_inverse=True)[1]
        return cluster

    def _errors(self, modelled: Served, unpaid: float) -> ErrorSplit:
        """Cost the real stores with each following its cluster, in that cluster's shares."""
        flows = modelled.flows
        following, flow = followed(flows, self._cluster)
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
                clusters=self.problem.store_of(flows.point).tolist(),
                sites=flows.site.tolist(),
                errors=(true - modelled.cost).tolist(),
            )
        return ErrorSplit(**split, followed_cost=summed + unpaid)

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
    sites, used = set(solution.sites), problem.shippers_in(served.flows)
    idle = sorted(
        sites - {*used, *problem.rules.existing}, key=lambda site: problem.fixed_costs[site]
    )
    for site in reversed(idle):
        if not evaluator.site_violations(problem, sites - {site}):
            sites.remove(site)
    return sorted(sites)
