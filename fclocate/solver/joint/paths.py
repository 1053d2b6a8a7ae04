"""The cheapest states of each place through the stages, by dynamic programming."""

from typing import NamedTuple

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.solver.clock import warm_up
from fclocate.solver.compiled import inner, kernel
from fclocate.solver.joint.schedules import Schedules


class Moves(NamedTuple):
    """What it costs a place to go from one state to another."""

    opening: Floats  # stages × places, with the stages' weights
    closing: Floats
    is_counted: Floats  # 1 for each place whose changes are limited
    rank: Floats  # places × states: a place may not move to a lower one

    @classmethod
    def of(cls, schedules: Schedules) -> "Moves":
        stages, places, _ = schedules.shape
        coupling, (opening, closing) = schedules.coupling, np.zeros((2, stages, places))
        if changes := coupling.changes:
            opening[:, : schedules.site_count] = np.outer(coupling.weights, changes.opening_costs)
            closing[:, : schedules.site_count] = np.outer(coupling.weights, changes.closing_costs)
        rank = schedules.by_state((1.0 + schedules.rank) * (coupling.lasts is not None))
        is_site = np.arange(places) < schedules.site_count
        return cls(opening, closing, is_site.astype(float), rank)


@inner
def _move(moves: Moves, prices: Floats, stage: int, place: int, before: int, now: int) -> float:
    """Return the cost of a place's move into a stage, with the price of a change in it."""
    if before == now:
        return 0.0
    if moves.rank[place, now] < moves.rank[place, before]:
        return np.inf
    cost: float = prices[stage] * moves.is_counted[place]
    cost += moves.opening[stage, place] if before == 0 else 0.0
    cost += moves.closing[stage, place] if now == 0 else 0.0
    return cost


@kernel
def cheapest_paths(
    costs: Floats, moves: Moves, prices: Floats, schedule: Ints, ahead: Floats
) -> float:
    """Write the cheapest schedule, given the cost of each state in each stage; return its cost.

    `prices` are for a change in each stage. `ahead` gets the least cost from each state onwards.
    """
    stages, places, states = costs.shape
    total = 0.0
    for place in range(places):
        for stage in range(stages - 1, -1, -1):
            for state in range(states):
                least = 0.0 if stage == stages - 1 else np.inf
                for after in range(states if stage < stages - 1 else 0):
                    step = _move(moves, prices, stage + 1, place, state, after)
                    least = min(least, step + ahead[stage + 1, place, after])
                ahead[stage, place, state] = costs[stage, place, state] + least
        for stage in range(stages):
            best, least = 0, np.inf
            for state in range(states):
                cost = ahead[stage, place, state]
                if stage:
                    cost += _move(moves, prices, stage, place, schedule[stage - 1, place], state)
                if cost < least:
                    best, least = state, cost
            schedule[stage, place] = best
            total += 0.0 if stage else least
    return total


@kernel
def path_penalties(costs: Floats, moves: Moves, prices: Floats, ahead: Floats, out: Floats) -> None:
    """Write how much dearer the cheapest schedule through each state is than the cheapest of all.

    Call `cheapest_paths` first.
    """
    stages, places, states = costs.shape
    for place in range(places):
        cheapest = np.inf
        for stage in range(stages):  # First, the least cost of reaching each state.
            for state in range(states):
                least = np.inf if stage else 0.0
                for before in range(states if stage else 0):
                    step = _move(moves, prices, stage, place, before, state)
                    so_far = out[stage - 1, place, before] + costs[stage - 1, place, before]
                    least = min(least, so_far + step)
                out[stage, place, state] = least
                cheapest = cheapest if stage else min(cheapest, ahead[0, place, state])
        for stage in range(stages):
            for state in range(states):
                out[stage, place, state] += ahead[stage, place, state] - cheapest


@warm_up
def compile_paths() -> None:
    """Compile the kernels of the paths by running them on one place."""
    one, costs = np.zeros((1, 1)), np.zeros((1, 1, 1))
    moves = Moves(one, one, one[0], one)
    cheapest_paths(costs, moves, one[0], np.zeros((1, 1), np.int64), costs.copy())
    path_penalties(costs, moves, one[0], costs, costs.copy())
