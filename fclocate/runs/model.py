"""An instance under one aggregation, such as the paper's M1: solved, checked and stored."""

import uuid
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fclocate import progress
from fclocate.arrays import Floats, Ints
from fclocate.checking.claims import refusal, verify
from fclocate.checking.rounding import cost_noise
from fclocate.checking.rules import site_violations
from fclocate.costing.plans import CostedPlan, cost_plan, running_cost
from fclocate.datasets.access import writing
from fclocate.datasets.clusters import Aggregation, store_groupings
from fclocate.datasets.pulling import demand_points, store_points
from fclocate.geometry import great_circle_km
from fclocate.network.flows import Plan, followed
from fclocate.network.options import proof_gap
from fclocate.network.problem import DemandPoints, Problem
from fclocate.network.scenario import name_of
from fclocate.network.solution import Solution, is_tight
from fclocate.runs import tasks
from fclocate.runs.advice import warn_if_far_from_proof, warn_of_no_proof
from fclocate.runs.diagnosis import why_infeasible, why_stranded
from fclocate.runs.growth import most_growth
from fclocate.runs.instance import Instance, StrandedError
from fclocate.runs.reading import Run, get_run, get_runs
from fclocate.runs.storing.deltas import add_missing_deltas
from fclocate.runs.storing.plans import held_plan_to_store, plan_to_store
from fclocate.runs.storing.runs import ErrorSplit, Outcome, sum_deltas, write_run
from fclocate.runs.tasks import Task
from fclocate.runs.today import Today
from fclocate.solver.protocol import Request
from fclocate.spatial.groupings import Grouping, find_method

if TYPE_CHECKING:
    from fclocate.solver.choosing import Solver


class Interrupted(KeyboardInterrupt):
    """Raised when Ctrl-C comes during a solve. `run` is the best plan so far, which was stored.

    Of a study or a frontier, `so_far` is what the function would have returned, as far as it got.
    """

    def __init__(self, run: Run, so_far: Any = None) -> None:
        kept = f"The best plan so far is stored as run {run.run_id}."
        resumed = "The plans so far are stored, and the same command goes on from there."
        super().__init__(f"Interrupted. {kept if so_far is None else resumed}")
        self.run, self.so_far = run, so_far


class Costing(NamedTuple):
    """What the check of a solution works out without the database."""

    modelled: CostedPlan
    followed: Floats | None  # each flow's true cost, if every store is served as its cluster is


class Model:
    """What is solved for an instance: its real stores, or one aggregation's clusters."""

    def __init__(self, instance: Instance, aggregation: Aggregation | None) -> None:
        self.instance, self._db, self.aggregation = instance, instance.db, aggregation
        self._id = self.aggregation.aggregation_id if self.aggregation else None
        method = aggregation and find_method(aggregation.aggregation, instance.revision.levels)
        self._key = uuid.uuid4().hex
        # A centre has no loaded cost, from a site or straight from a source.
        has_direct_lanes = instance.blueprint.direct and instance.blueprint.direct.lanes is not None
        is_loaded = instance.revision.pairs_input or has_direct_lanes
        self.sums_costs = bool(is_loaded or (method and method.sums_costs))

    @classmethod
    def grouped(cls, instance: Instance, grouping: Grouping | None) -> "Model":
        """Return a Model with the stores clustered by `grouping`, or unclustered if that is None.

        The clusters are first stored in the database, if they are new.
        """
        if grouping is None:
            return cls(instance, None)
        return cls(instance, *store_groupings(instance.db, instance.revision, [grouping]))

    @cached_property
    def problem(self) -> Problem:
        if self.aggregation is None:
            return self.instance.true_problem
        return self.instance.parameters.problem(self.points)

    @property
    def points(self) -> DemandPoints:
        """The demand points that its problem is made of."""
        return self.instance.points(self.aggregation, summed=self.sums_costs)

    @cached_property
    def solver(self) -> "Solver":
        """The solver of this model, which keeps what it learns from one solve to the next."""
        from fclocate.solver.choosing import Solver

        return Solver(self.problem, self.instance.options)

    @property
    def loss_bound(self) -> float | None:
        """An upper bound on the extra cost caused by clustering the stores, or None if unknown.

        It is twice the cost of moving each store to its centre (Francis et al. 2009).
        """
        problem, clusters = self.instance.true_problem, self.aggregation
        is_metric = problem.has_one_rate and not self.instance.revision.pairs_input
        is_in_reach = problem.rules.limits.reach_km == np.inf and problem.rules.store_max_km is None
        is_free = is_in_reach and problem.sites_settle_flows and problem.objective == "cost"
        if not (clusters and is_metric and is_free) or clusters.demand_km is None:
            return None
        rate = problem.rate * problem.circuity
        if self.instance.case:
            return 2 * rate * self._demand_km(clusters)
        return 2 * rate * most_growth(self.instance.scenario) * clusters.demand_km

    def _demand_km(self, clusters: Aggregation) -> float:
        """Return the sum of each store's demand in the scenario times its km from its centre."""
        revision, problem = self.instance.revision, self.instance.true_problem
        stores = store_points(self._db, revision.stores_input)[1]
        centres = demand_points(self._db, revision, clusters.aggregation_id, clusters.k)[1]
        km = great_circle_km(stores, centres[self.instance.clusters(clusters)])
        return float(problem.demand @ km[problem.store])

    def run(self, scale: float, label: str = "Solving", *, is_kept: bool = True) -> Run:
        """Return the stored proven run at this fixed-cost scale, or solve and store a new one.

        `label` is the progress message. With `is_kept` False, the caller will roll the storing
        back.
        """
        if run := self.stored(scale):
            return run
        Today(self.instance).store()  # first, so that it keeps no finished solve waiting
        from fclocate.solver.choosing import Solver

        solver = Solver(self.problem, self.instance.options)  # not kept, since it is large
        progress.step(label, is_routine=not is_kept)
        solution = solver.solve(scale, Request(is_kept=is_kept))
        if solution.interrupted and not is_kept:
            raise KeyboardInterrupt
        return self.store(scale, solution)

    def stored(self, scale: float) -> Run | None:
        """Return the stored run with a proven result at this fixed-cost scale, or else None.

        It also marks the run as asked for again, and stores its comparison with the existing
        network.
        """
        if not (run_id := self._proven_run(scale)):
            return None
        if today_id := Today(self.instance).store():
            with writing(self._db, self.instance.revision.dataset):
                if self._db.value("set_today", run_id=run_id, today_id=today_id):
                    sum_deltas(self.instance, scale)
        return get_run(self._db, run_id)

    def unproven(self, scale: float) -> Run | None:
        """Return the best stored run at this scale that is not proven optimal, to warm-start from.

        Returns None if there is none, or under --rerun.
        """
        instance = self.instance
        key = instance.question(scale) | {"aggregation_id": self._id, "kind": instance.kind}
        key["scenario"] = name_of(instance.scenario)
        run_id = None if instance.options.rerun else self._db.value("find_unproven_run", **key)
        if not run_id:
            return None
        self._ask_again(run_id, scale)
        return get_run(self._db, run_id)

    def task(self, scale: float, request: Request) -> Task:
        """Return a Task, for any worker to run, that solves this model at one fixed-cost scale.

        The caller passes its solution to `store`.
        """
        instance = self.instance
        return Task(
            tasks.solve,
            self.points,
            (instance.parameters, instance.options, self._key, scale, request),
        )

    def store(
        self,
        scale: float,
        solution: Solution,
        *,
        is_final: bool = True,
        replacing: Run | None = None,
        costing: Costing | None = None,
    ) -> Run:
        """Verify a solution, write it to the database as a run, and return that run.

        The run `replacing` is deleted. Unless `is_final`, a later solve is to prove it, so there is
        no warning about its gap. If the solve was interrupted, Interrupted is raised after storing.
        Pass the solution's `costing` if it is at hand.
        """
        progress.detail("checking and storing")
        is_cut_short = solution.interrupted or self.instance.options.time_limit or not is_final
        if solution.status == "feasible" and not is_cut_short:
            warn_of_no_proof(self.problem)
        outcome = self.checked(scale, solution, costing)
        if is_final:
            warn_if_far_from_proof(self.problem, solution)
        run = self._write(scale, outcome, replacing)
        if solution.interrupted:
            raise Interrupted(run)
        return run

    def _write(self, scale: float, outcome: Outcome, replacing: Run | None) -> Run:
        """Write the run in one transaction, deleting the one it is `replacing`, and read it back.

        An equal proven run is reused if one is stored. Ctrl-C after the commit raises Interrupted.
        """
        run_id, commits = None, self._db.is_idle  # A trial's own transaction is undone.
        try:
            with writing(self._db, self.instance.revision.dataset):
                # Another command may have proven the same run meanwhile.
                run_id = self._proven_run(scale) or write_run(self.instance, scale, outcome)
                if replacing and replacing.run_id != run_id:
                    self._db.run("delete_first_try", run_id=replacing.run_id)
                    sum_deltas(self.instance, scale)
                self._db.name_change(f"run {run_id} was stored")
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

    def pull(self) -> None:
        """Read from the database all that `costing` needs."""
        _ = self.problem, self.aggregation and self._merged_point

    def costing(self, scale: float, solution: Solution) -> Costing:
        """Verify a solution's plan, and cost it afresh, also on the clusters' real stores."""
        costed = verify(self.problem, scale, solution, proof_gap(self.instance.options))
        costed = _without_idle_sites(self.problem, costed)
        if self.aggregation is None:
            return Costing(costed, None)
        following, flow = followed(costed.flows, self._merged_point)
        true = cost_plan(self.instance.true_problem, Plan(costed.design, following))
        return Costing(costed, np.bincount(flow, true.cost_with_carbon).astype(float))

    def checked(self, scale: float, solution: Solution, costing: Costing | None = None) -> Outcome:
        """Verify a solution, and return the Outcome to store: status, costs, bounds and plan.

        A solution for clusters is costed again on the individual stores, and one that is infeasible
        gets an explanation. The existing network is stored too, for comparison.
        """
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
        costed, followed_costs = costing or self.costing(scale, solution)
        cost = costed.total_cost(scale)
        outcome = replace(outcome, model_cost=cost, lower_bound=min(solution.lower_bound, cost))
        is_best = is_tight(solution.lower_bound, cost)
        if problem.objective != "cost":
            is_best = bool(solution.is_tie_proven)
            outcome = replace(
                outcome,
                lower_bound=None,
                objective_bound=None if self.aggregation else solution.objective_bound,
                is_tie_proven=is_best,
            )
        if followed_costs is None:
            return replace(
                outcome,
                plan=plan_to_store(self.instance, costed),
                is_cost_proven=is_best or solution.is_cheapest_for_its_sites,
                today_id=Today(self.instance).store(),
            )
        try:
            plan = held_plan_to_store(self.instance, costed.design, scale)
        except StrandedError as error:  # a centre was within the last band, but a store is not
            cause = why_stranded(self.instance, list(costed.design.sites), error)
            return replace(outcome, status="stranded", cause=cause)
        # The real stores may do without a source that the clusters' plan pays for.
        unpaid = costed.running_cost - running_cost(self.instance.true_problem, plan.design)
        return replace(
            outcome,
            plan=plan,
            is_cost_proven=plan.costed is None or plan.costed.proof.is_cheapest,
            loss_bound=self.loss_bound if is_best else None,
            errors=self._errors(costed, followed_costs, scale * unpaid),
            today_id=Today(self.instance).store(),
        )

    @cached_property
    def _merged_point(self) -> Ints:
        """For each unclustered demand point, the index of the clustered point it belongs to."""
        assert self.aggregation is not None
        return self.instance.true_problem.merged_points(self.instance.clusters(self.aggregation))[0]

    def _errors(self, modelled: CostedPlan, true: Floats, unpaid: float) -> ErrorSplit:
        """Return the cost error due to clustering, split into the paper's errors A and B.

        The error is the `true` cost when each store is served as its cluster is, less the cost in
        `modelled`. The result also has that true cost plus `unpaid`, and is empty if it is
        infinite.
        """
        flows, true_problem = modelled.flows, self.instance.true_problem
        summed, noise = float(true.sum()), cost_noise(true_problem, modelled.variable_cost)
        if self.sums_costs and not abs(summed - modelled.variable_cost) <= noise:
            raise refusal(f"has clusters that do not cost their stores' sum, {summed!r}")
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
                errors=(true - modelled.cost_with_carbon).tolist(),
            )
        of_sites = float(modelled.stock_and_carbon.sum())  # The stores load the sites as before.
        return ErrorSplit(**split, followed_cost=summed + of_sites + unpaid)

    def _proven_run(self, scale: float) -> int | None:
        """Return the id of a stored proven run with the same inputs; None if none, or on --rerun.

        It also marks that run as asked for again, and stores its missing comparisons with others.
        """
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
            self._ask_again(run_id, scale)
        return run_id

    def _ask_again(self, run_id: int, scale: float) -> None:
        """Mark a stored run as the newest of its question, under any name of the scenario."""
        instance = self.instance
        with writing(self._db, instance.revision.dataset):
            name = instance.scenario.name
            self._db.run("reuse_run", run_id=run_id, name=name, kind=instance.kind)
            add_missing_deltas(instance, scale)  # It may now be the baseline of other runs.


def _without_idle_sites(problem: Problem, costed: CostedPlan) -> CostedPlan:
    """Return the plan, costed again, with the open sites that ship nothing closed.

    An optimum may include such a site if it is free. One that exists today stays, since closing it
    is a change, and so does one that a rule needs.
    """
    design = costed.design
    sites, busy = set(design.sites), problem.shippers_in(costed.flows)
    idle = sorted(sites - {*busy, *problem.rules.existing}, key=lambda j: problem.fixed_costs[j])
    for site in reversed(idle):
        if not site_violations(problem, sites - {site}, design.sizes):
            sites.remove(site)
    if len(sites) == len(design.sites):
        return costed
    sizes = tuple(size for size in design.sizes if problem.sizes.site[size] in sites)
    leaner = replace(design, sites=tuple(sorted(sites)), sizes=sizes)
    return cost_plan(problem, Plan(leaner, costed.flows), costed.deliveries)
