"""What it costs to close each open site, or to open each closed one, with the rest chosen anew."""

from dataclasses import replace
from typing import Any

from fclocate import evaluator, progress
from fclocate.errors import NoPlanYetError
from fclocate.options import proof_gap
from fclocate.runs.model import Model
from fclocate.runs.reading import Run
from fclocate.solution import Solution

_LEAST_SECONDS_FOR_A_SITE = 0.2


def force_each_site(
    model: Model, scale: float, known: list[Solution], best: Run
) -> list[dict[str, Any]]:
    problem, options, ids = (
        model.problem,
        model.instance.options,
        model.instance.sites["candidate_id"],
    )
    limit = options.time_limit and max(options.time_limit / len(ids), _LEAST_SECONDS_FOR_A_SITE)
    rows = []
    progress.step("Closing each open site, and opening each closed one")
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
            solution = model.solver.solve(scale, rules, limit, is_kept=False)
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
