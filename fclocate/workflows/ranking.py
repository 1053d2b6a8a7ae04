"""`alternatives`: the best distinct plans, and what turning each site would cost."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fclocate import evaluator, progress
from fclocate.errors import InputError, NoPlanYetError
from fclocate.model import Solution, SolverOptions, check_amount, proof_gap
from fclocate.scenario import Scenario
from fclocate.workflows.cases import DEFAULT_OPTIONS, DEFAULT_SCENARIO, Case
from fclocate.workflows.datasets import current_revision, using, writing
from fclocate.workflows.diagnosis import why_infeasible
from fclocate.workflows.models import Interrupted, Model
from fclocate.workflows.runs import Run, get_runs

_LEAST_SECONDS_FOR_A_SITE = 0.2


@dataclass(frozen=True)
class Alternatives:
    """The runs, best first, with their rows of the views `alternatives` and `site_choices`."""

    runs: list[Run]
    ranking: pd.DataFrame
    site_choices: pd.DataFrame


def alternatives(
    dataset: str,
    scenario: Scenario = DEFAULT_SCENARIO,
    *,
    within: float = 0.5,
    count: int = 10,
    fixed_cost_scale: float = 1.0,
    options: SolverOptions = DEFAULT_OPTIONS,
    database: str | None = None,
) -> Alternatives:
    """Store the best `count` plans that cost at most `within` percent more than the best.

    A time limit holds for the ranking, and once more for all the forced sites together.
    """
    check_amount("--within", within)
    check_amount("--count", count, positive=True)
    check_amount("--fixed-cost-scale", fixed_cost_scale)
    if options.formulation == "textbook":
        raise InputError("The textbook model gives one plan; leave out --formulation textbook.")
    with using(dataset, database) as db:
        model = Model(Case(db, current_revision(db, dataset), scenario, options), None)
        solver = model.solver
        progress.step("Ranking the plans")
        solutions, is_proven = solver.rank(fixed_cost_scale, count, within / 100)
        if solutions[0].status == "infeasible":
            raise why_infeasible(model.case, aggregated=False)
        runs = get_runs(db, _store_ranking(model, fixed_cost_scale, solutions, is_proven))
        if solutions[0].interrupted:
            raise Interrupted(runs[0])
        best = {"run_id": runs[0].run_id}
        turned = _turn_each_site(model, fixed_cost_scale, solutions, runs[0])
        with writing(db, dataset):
            for row in turned:
                db.run("add_forced_site", **best, **row)
        model.case.finish()
        return Alternatives(
            runs, db.frame("get_alternatives", **best), db.frame("get_site_choices", **best)
        )


def _store_ranking(
    model: Model, scale: float, solutions: list[Solution], is_proven: bool
) -> list[int]:
    case, run_ids = model.case, []
    with writing(case.db, case.revision.dataset):
        for rank, solution in enumerate(solutions, 1):
            plan, values = model.checked(scale, solution)
            run_ids.append(case.write_run("alternative", scale, plan, **values))
            listed = {"best_run_id": run_ids[0], "rank": rank, "is_ranking_proven": is_proven}
            case.db.run("add_alternative", run_id=run_ids[-1], **listed)
    return run_ids


def _turn_each_site(
    model: Model, scale: float, known: list[Solution], best: Run
) -> list[dict[str, Any]]:
    problem, options, ids = model.problem, model.case.options, model.case.sites["candidate_id"]
    limit = options.time_limit and max(options.time_limit / len(ids), _LEAST_SECONDS_FOR_A_SITE)
    rows = []
    progress.step("Forcing each site the other way")
    for site, id in enumerate(ids):
        progress.detail(f"site {site + 1:,} of {len(ids):,}")
        is_open = id in best.sites
        # The site's own status gives way, so that the price of a --require shows too.
        required = set(problem.rules.required) - {site} | (set() if is_open else {site})
        forbidden = set(problem.rules.forbidden) - {site} | ({site} if is_open else set())
        rules = replace(problem.rules, required=tuple(required), forbidden=tuple(forbidden))
        row: dict[str, Any] = {
            "site": site,
            "is_open": is_open,
            "total_cost": None,
            "lower_bound": None,
        }
        try:
            solution = model.solver.solve(scale, rules, limit)
        except NoPlanYetError:
            rows.append(row | {"status": "unknown"})
            continue
        if solution.interrupted:
            raise KeyboardInterrupt
        if solution.status != "infeasible":
            evaluator.verify(replace(problem, rules=rules), scale, solution, proof_gap(options))
            ranked = (other.cost for other in known if (site in other.sites) != is_open)
            row |= {
                "total_cost": min([solution.cost, *ranked]),
                "lower_bound": solution.lower_bound,
            }
        rows.append(row | {"status": solution.status})
    return rows
