"""`solve` and `evaluate`."""

import time
from collections.abc import Sequence

from fclocate import evaluator
from fclocate.errors import InputError
from fclocate.model import SolverOptions, check_amount
from fclocate.scenario import Scenario
from fclocate.workflows.cases import DEFAULT_OPTIONS, DEFAULT_SCENARIO, Case
from fclocate.workflows.clustering import settle_grouping
from fclocate.workflows.datasets import current_revision, using, writing
from fclocate.workflows.densities import Eps, ensure_density
from fclocate.workflows.diagnosis import why_infeasible
from fclocate.workflows.models import Model
from fclocate.workflows.runs import Run, get_run
from fclocate.workflows.terms import site_numbers


def solve(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    aggregation: str = "none",
    clusters: int | None = None,
    seed: int = 0,
    eps: Eps = None,
    fixed_cost_scale: float = 1.0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Run:
    """Choose the sites and store the run, or return the stored run that already proves it."""
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    with using(dataset, database) as db:
        case = Case(db, current_revision(db, dataset), scenario, options)
        grouping = settle_grouping(case.revision, aggregation, clusters, seed)
        if eps is not None:
            ensure_density(db, case.revision, eps)
        run = Model(case, grouping).run(fixed_cost_scale)
        case.finish()
        if run.status == "infeasible":
            raise why_infeasible(case, aggregated=grouping is not None)
    return run


def evaluate(
    dataset: str,
    sites: Sequence[str],
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    fixed_cost_scale: float = 1.0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Run:
    """Cost the network of these open sites, and store it. `violations` has the rules it breaks."""
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    if not sites or isinstance(sites, str):
        raise InputError("--open needs the ids of the open sites.")
    with using(dataset, database) as db:
        case = Case(db, current_revision(db, dataset), scenario, options)
        opened, problem = sorted(site_numbers(case.sites, sites, "--open")), case.true_problem
        started = time.perf_counter()
        served = case.serve(opened)
        values = {
            "status": "feasible",
            "model_cost": evaluator.fixed_cost(problem, opened, fixed_cost_scale)
            + served.cost.sum(),
            "demand_points": len(problem.demand),
            "solve_seconds": time.perf_counter() - started,
        }
        with writing(db, dataset):
            run_id = case.write_run(
                "evaluate", fixed_cost_scale, case.plan(opened, served), **values
            )
        case.finish()
        return get_run(db, run_id)
