"""Finds every fixed-cost scale at which the best network changes (Eisner and Severance 1976).

A network's cost is a line in the scale, and the best cost is their lower envelope. Solve where two
known lines cross: either a third runs below, or that is a breakpoint.
"""

from dataclasses import dataclass
from itertools import pairwise

from fclocate import evaluator, progress
from fclocate.db.database import Database
from fclocate.options import proof_gap
from fclocate.runs.diagnosis import why_infeasible
from fclocate.runs.model import Model
from fclocate.runs.reading import Run


@dataclass(frozen=True)
class _Line:
    fixed: float
    transport: float

    def at(self, scale: float) -> float:
        return self.transport + scale * self.fixed

    def meets(self, leaner: "_Line") -> float:
        return (leaner.transport - self.transport) / (self.fixed - leaner.fixed)


def scale_ranges(model: Model, low: float, high: float) -> tuple[list[tuple[float, float]], bool]:
    """The range of each best network in turn, and whether every solve was proven."""
    gap, solver = proof_gap(model.instance.options), model.solver
    proofs: list[bool] = []
    progress.step("Finding where the best network changes")

    def best_at(scale: float) -> _Line:
        progress.detail(f"solve {len(proofs) + 1}, at scale {scale:g}")
        solution = solver.solve(scale, is_kept=False)
        if solution.interrupted:
            raise KeyboardInterrupt
        if solution.status == "infeasible":
            raise why_infeasible(model.instance, aggregated=False)
        proofs.append(solution.status == "optimal")
        served = evaluator.verify(model.problem, scale, solution, gap)
        return _Line(evaluator.fixed_cost(model.problem, solution.sites, 1), served.cost.sum())

    lines, waiting = [best_at(low)], [best_at(high)]
    while waiting:
        left, right = lines[-1], waiting[-1]
        if left.fixed <= right.fixed * (1 + 1e-12):
            waiting.pop()
            continue
        scale = min(max(left.meets(right), low), high)
        middle = best_at(scale)
        is_between = right.fixed < middle.fixed < left.fixed
        if is_between and middle.at(scale) < min(left.at(scale), right.at(scale)) * (1 - gap):
            waiting.append(middle)
        else:
            lines.append(waiting.pop())
    edges = [low]
    for left, right in pairwise(lines):
        if edges[-1] * (1 + 1e-9) < (scale := left.meets(right)) < high * (1 - 1e-9):
            edges.append(float(scale))
    return list(pairwise([*edges, high])), all(proofs)


def plain_number_between(start: float, end: float) -> float:
    """Few digits, and clear of the ends, where two networks tie."""
    middle = (start + end) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(number for number in rounded if abs(number - middle) <= (end - start) / 4)


def store_scale_ranges(
    db: Database, runs: list[Run], ranges: list[tuple[float, float]], is_proven: bool
) -> None:
    by_scale = {plain_number_between(*ends): ends for ends in ranges}
    with db.transaction():
        for run in runs:
            start, end = by_scale[run.fixed_cost_scale]
            span = {"from_scale": start, "to_scale": end, "is_proven": is_proven}
            db.run("add_scale_range", run_id=run.run_id, **span)
