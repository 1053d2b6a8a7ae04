"""Solves, checks and stores runs."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fclocate import evaluator, progress
from fclocate.db.database import Database
from fclocate.errors import InfeasibleError
from fclocate.model import (
    Problem,
    Scenario,
    Solution,
    SolverOptions,
    check_amount,
    proof_gap,
    scenario_settings,
)
from fclocate.spatial.groupings import Grouping
from fclocate.workflows import recording
from fclocate.workflows.aggregation import settle_grouping, store_grouping
from fclocate.workflows.datasets import Revision, current_revision, using, writing
from fclocate.workflows.problems import pull_problem, settle_scenario
from fclocate.workflows.runs import Run, get_run

DEFAULT_SCENARIO, DEFAULT_OPTIONS = Scenario(), SolverOptions()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came during a solve. `run` is the best plan so far, which was stored."""

    def __init__(self, run: Run) -> None:
        super().__init__(f"Interrupted. The best plan so far is stored as run {run.run_id}.")
        self.run = run


def solve(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    aggregation: str = "none",
    clusters: int | None = None,
    seed: int = 0,
    fixed_cost_scale: float = 1.0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Run:
    """Choose the sites and store the run, or return the stored run that already proves it."""
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    with using(dataset, database) as db:
        case = Case(db, current_revision(db, dataset), scenario, options)
        grouping = settle_grouping(case.revision, aggregation, clusters, seed)
        model = Model(case, grouping)
        run = model.run(fixed_cost_scale)
        case.finish()
        if run.status == "infeasible":
            raise model.why_infeasible()
    return run


class Case:
    """One revision under one scenario."""

    def __init__(
        self, db: Database, revision: Revision, scenario: Scenario, options: SolverOptions
    ) -> None:
        from fclocate.solver import choose_solver

        self.db, self.revision = db, revision
        self.scenario = settle_scenario(db, revision, scenario)
        self.options = replace(options, solver=choose_solver(options.solver))
        self.has_written = False

    @cached_property
    def true_problem(self) -> Problem:
        return pull_problem(self.db, self.revision, self.scenario, None, self.revision.stores)

    def finish(self) -> None:
        if self.has_written:
            self.db.run("refresh_statistics")


class Model:
    """A case under one aggregation, to be solved at any scale. Costs are pulled only if needed."""

    def __init__(self, case: Case, grouping: Grouping | None) -> None:
        self._case, self._db = case, case.db
        self._aggregation = store_grouping(case.db, case.revision, grouping) if grouping else None
        self._solver: Any = None

    @cached_property
    def problem(self) -> Problem:
        case, clusters = self._case, self._aggregation
        if clusters is None:
            return case.true_problem
        return pull_problem(
            case.db, case.revision, case.scenario, clusters.aggregation_id, clusters.k
        )

    def run(self, scale: float, label: str = "Solving") -> Run:
        from fclocate.solver import Solver

        if run_id := self._proven_run(scale):
            return get_run(self._db, run_id)
        problem = self.problem
        progress.step(label)
        self._solver = self._solver or Solver(problem, self._case.options)
        solution = self._solver.solve(scale)
        progress.detail("checking and storing")
        run = get_run(self._db, self._store(scale, solution))
        if solution.interrupted:
            raise Interrupted(run)
        return run

    def why_infeasible(self) -> InfeasibleError:
        problem = self._case.true_problem
        everything = range(len(problem.fixed_costs))
        stores = np.flatnonzero(np.isinf(evaluator.assign(problem, everything).cost))
        if not len(stores):
            return InfeasibleError(
                "No plan exists under this aggregation: some cluster has no site that all of its "
                "stores may use. The unaggregated problem has one."
            )
        ids = self._db.rows(
            "store_ids", **vars(self._case.revision) | {"stores": stores[:25].tolist()}
        )
        listed = ", ".join(row["store_id"] for row in ids) + (", ..." if len(stores) > 25 else "")
        return InfeasibleError(
            f"No site may serve {progress.counted(len(stores), 'store')}: {listed}. "
            "The loaded costs have no pair for them."
        )

    def _question(self, scale: float) -> dict[str, Any]:
        case = self._case
        return {
            "revision_id": case.revision.revision_id,
            "aggregation_id": self._aggregation and self._aggregation.aggregation_id,
            "settings": scenario_settings(case.scenario),
            "fixed_cost_scale": float(scale),
            "solver": case.options.solver,
            "formulation": case.options.formulation,
            "mip_gap": proof_gap(case.options),
        }

    def _proven_run(self, scale: float) -> int | None:
        if self._case.options.rerun:
            return None
        run_id: int | None = self._db.value("find_proven_run", **self._question(scale))
        return run_id

    def _store(self, scale: float, solution: Solution) -> int:
        case = self._case
        values = self._question(scale) | vars(solution.effort)
        values |= {
            "kind": "solve",
            "scenario": recording.scenario_name(case.scenario),
            "status": solution.status,
            "solve_seconds": solution.seconds,
            "demand_points": len(self.problem.demand),
        }
        values |= dict.fromkeys(("plan_id", "fixed_cost", "model_cost", "lower_bound"))
        with writing(self._db, case.revision.dataset):
            # Another command may have proven the same run meanwhile.
            if run_id := self._proven_run(scale):
                return run_id
            if solution.status != "infeasible":
                values |= self._store_plan(scale, solution)
            case.has_written = True
            return recording.record_run(self._db, case.revision, values)

    def _store_plan(self, scale: float, solution: Solution) -> dict[str, Any]:
        case, problem = self._case, self.problem
        served = evaluator.verify(problem, scale, solution, proof_gap(case.options))
        # A site that costs nothing may be open in an optimum without serving anyone.
        sites = np.flatnonzero(np.bincount(served.site)).tolist()
        fixed_cost = evaluator.fixed_cost(problem, sites, scale)
        model_cost = fixed_cost + float(served.cost.sum())

        def serve_stores() -> tuple[Any, evaluator.Assignment]:
            stores = case.true_problem
            return stores.demand, served if stores is problem else evaluator.assign(stores, sites)

        return {
            "plan_id": recording.record_plan(
                self._db, case.revision, case.scenario, sites, serve_stores
            ),
            "fixed_cost": fixed_cost,
            "model_cost": model_cost,
            "lower_bound": min(solution.lower_bound, model_cost),
        }
