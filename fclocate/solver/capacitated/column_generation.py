"""Solves the transportation problem by column generation.

Most points go to their cheapest site once each site's dual price is added to its costs. So the LP
holds only moves of the points near a boundary, and prices in more until no point is better off
elsewhere. The limits are elastic, at a penalty: where they cannot be kept, the flows break them as
little as can be.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fclocate.arrays import Floats, Ints
from fclocate.solution import Flows
from fclocate.solver.backends.interface import Backend
from fclocate.solver.capacitated.transportation import TransportationProblem
from fclocate.solver.clock import Clock

_MOVES_AT_ONCE = 500
_DEAREST = 1e4  # the dearest unit cost, in the LP's units


@dataclass(frozen=True)
class Shipments:
    flows: Flows  # sites are numbered as in the transportation problem
    cost: float  # infinite if the flows break a limit
    bound: float
    prices: Floats
    work: float  # roughly microseconds


class TransportationSolver:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.iterations = 0

    def allocate(
        self,
        transportation: TransportationProblem,
        prices: Floats | None,
        limit: float,
        clock: Clock,
    ) -> Shipments:
        """Every point must have a site that it may use. Stops early once the bound is `limit`."""
        # Costs such as 1e12, for "never", would drown the others in the LP's tolerances. Lowering
        # them keeps the bound true, and changes nothing if the flows then keep off them.
        tamed = transportation.tamed()
        result = self._allocate(tamed, prices, limit, clock)
        used = result.flows.site, result.flows.point
        if (
            result.bound < limit
            and (tamed.unit_costs[used] < transportation.unit_costs[used]).any()
        ):
            return self._allocate(transportation, result.prices, limit, clock)
        return result if result.bound < limit else replace(result, cost=math.inf)

    def _allocate(
        self,
        transportation: TransportationProblem,
        prices: Floats | None,
        limit: float,
        clock: Clock,
    ) -> Shipments:
        sites, points = transportation.unit_costs.shape
        prices, work = np.zeros(sites + 1) if prices is None else prices, 0.0
        if points > 3 * _MOVES_AT_ONCE:  # coarse prices first, from which few points must move
            coarse = self._allocate(transportation.coarsened(), prices, math.inf, clock)
            prices, work = coarse.prices, coarse.work
        # No price need be higher than a chain of moves through every site costs.
        penalty = 2 * (sites + 1) * transportation.dearest
        result = self._descend(transportation, prices, penalty, limit, clock)
        if (
            transportation.beyond is not None
            and result.cost == math.inf
            and result.bound == math.inf
        ):
            result = self._descend(transportation, result.prices, 1e3 * penalty, limit, clock)
        return replace(result, work=result.work + work)

    def _descend(
        self,
        transportation: TransportationProblem,
        prices: Floats,
        penalty: float,
        limit: float,
        clock: Clock,
    ) -> Shipments:
        points = np.arange(len(transportation.demand))
        adjusted = transportation.adjusted(prices)
        home = adjusted.argmin(axis=0)  # where a point is, but for its moves
        home[transportation.demand == 0] = transportation.unit_costs[
            :, transportation.demand == 0
        ].argmin(axis=0)
        moves, moved = np.empty((2, 0), dtype=np.int64), np.empty(0)
        bound, objective, work, is_optimal = -math.inf, math.inf, 0.0, False
        tolerance, stalled = 1e-12 * penalty, 0
        while True:
            bound = max(bound, transportation.bound(prices, adjusted.min(axis=0)))
            new, best_gain = _promising_moves(transportation, adjusted, home, moves)
            is_optimal = objective < math.inf and best_gain <= tolerance
            work += 500 + adjusted.size / 100 + 2 * len(new[0])
            if is_optimal or bound >= limit or not clock.left or stalled > 200:
                break
            tried = np.hstack([moves, new])
            solved = self._solve(transportation, home, tried, penalty, clock)
            if solved is None:
                break
            moves, (moved, prices) = tried, solved
            adjusted = transportation.adjusted(prices)
            cost, excess = transportation.cost_and_excess(
                _flows(transportation, points, home, moves, moved)
            )
            # Moves are dropped only after progress, or the rounds could go in a circle.
            stalled = 0 if cost + penalty * excess < objective * (1 - 1e-13) else stalled + 1
            if not stalled:
                home, moves, moved = _rehomed(transportation, home, moves, moved)
            objective = cost + penalty * excess
        flows = _flows(transportation, points, home, moves, moved)
        cost, excess = transportation.cost_and_excess(flows)
        if excess > transportation.noise:
            return Shipments(flows, math.inf, math.inf if is_optimal else bound, prices, work)
        return Shipments(flows, cost, min(bound, cost), prices, work)

    def _solve(
        self,
        transportation: TransportationProblem,
        home: Ints,
        moves: Ints,
        penalty: float,
        clock: Clock,
    ) -> tuple[Floats, Floats] | None:
        """How much takes each move, and the new prices."""
        point, site = moves
        size, money = float(transportation.demand.mean()) or 1.0, transportation.dearest / _DEAREST
        sides = transportation.shortfalls(Flows(np.arange(len(home)), home, np.ones(len(home))))
        # A point with several moves cannot send more than it has.
        owners, owner, counts = np.unique(point, return_inverse=True, return_counts=True)
        shared, slack = np.flatnonzero(counts[owner] > 1), np.arange(len(sides))
        own_row = len(sides) + (counts > 1).cumsum()[owner[shared]] - 1
        rows, columns, entries = zip(
            transportation.entries(point, site, 1.0),
            transportation.entries(point, home[point], -1.0),
            (own_row, shared, -np.ones(len(shared))),
            (slack, len(point) + slack, np.ones(len(slack))),
            strict=True,
        )
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = sparse.csr_array((np.concatenate(entries), places))
        extra = (
            transportation.unit_costs[site, point] - transportation.unit_costs[home[point], point]
        )
        program = self._backend.linear_program()
        program.add_columns(
            np.append(extra, np.full(len(sides), penalty)) / money,
            np.append(transportation.demand[point] / size, np.full(len(sides), np.inf)),
            sparse.csr_array((matrix.shape[1], 0)),
        )
        rest = np.append(sides, -transportation.demand[owners[counts > 1]])
        program.add_rows(rest / size, matrix)
        result = program.solve(clock.left)
        if result is None:
            return None
        self.iterations += result.iterations
        duals, count = np.maximum(result.duals, 0) * money, len(transportation.upper)
        site_price = duals[:count] * np.isfinite(transportation.upper) - duals[count : 2 * count]
        return result.values[: len(point)] * size, np.append(site_price, duals[2 * count])


def _promising_moves(
    transportation: TransportationProblem, adjusted: Floats, home: Ints, moves: Ints
) -> tuple[Ints, float]:
    """Each point's best new move, for those that gain most or lose least; and the best gain."""
    points = np.arange(len(home))
    now = adjusted[home, points]
    np.minimum.at(now, moves[0], adjusted[moves[1], moves[0]])
    others = adjusted.copy()
    others[home, points] = others[moves[1], moves[0]] = np.inf
    gain = np.where(transportation.demand > 0, now - others.min(axis=0), -np.inf)
    most = max(_MOVES_AT_ONCE, len(points) // 50)
    best = np.argpartition(-gain, most)[:most] if len(points) > most else points
    best = best[gain[best] > -np.inf]
    return np.array([best, others[:, best].argmin(axis=0)]), float(gain.max())


def _arcs(
    transportation: TransportationProblem, points: Ints, home: Ints, moves: Ints, moved: Floats
) -> tuple[Ints, Ints, Floats]:
    """The shares that these sorted points keep at home or move, sorted by point and falling."""
    shares = moved / transportation.demand[moves[0]]
    kept = 1 - np.bincount(np.searchsorted(points, moves[0]), shares, minlength=len(points))
    point, site = np.append(points, moves[0]), np.append(home[points], moves[1])
    share = np.append(kept, shares)
    order = np.lexsort((-share, point))
    order = order[share[order] > 1e-11]
    return point[order], site[order], share[order]


def _flows(
    transportation: TransportationProblem, points: Ints, home: Ints, moves: Ints, moved: Floats
) -> Flows:
    point, site, share = _arcs(transportation, points, home, moves, moved)
    return Flows(point, site, share / np.bincount(point, share)[point])


def _rehomed(
    transportation: TransportationProblem, home: Ints, moves: Ints, moved: Floats
) -> tuple[Ints, Ints, Floats]:
    """Make each point's largest flow its home, and keep only the moves in use."""
    point, site, share = _arcs(transportation, np.unique(moves[0]), home, moves, moved)
    is_main = np.diff(point, prepend=-1) > 0
    home = home.copy()
    home[point[is_main]] = site[is_main]
    return (
        home,
        np.array([point, site])[:, ~is_main],
        (share * transportation.demand[point])[~is_main],
    )
