"""Small problems never wait for kernels: until those are compiled, the plain model solves them."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fclocate.errors import FclocateError
from fclocate.network.chain import Chain, Design, Direct, Lanes, Sizes
from fclocate.network.options import DEFAULT_OPTIONS, SolverOptions
from fclocate.network.problem import Problem
from fclocate.network.rules import Rules
from fclocate.network.solution import Flows, Serving, Solution
from fclocate.solver.capacitated import given_sites
from fclocate.solver.chain.given_design import serve_chain
from fclocate.solver.chain.method import ChainSolver
from fclocate.solver.kernel_cache import NotCompiledError, without_compiling

_MOST_PAIRS = 20_000
_PLAIN_SECONDS = 10  # for all of one solver's solves, after which compiling is the quicker way
_LEAST_SECONDS = 1  # Like any search, it may overrun a very short limit for its first plan.
_Result = TypeVar("_Result")


def is_small(problem: Problem, options: SolverOptions, sites: int | None = None) -> bool:
    pairs = len(problem.demand) * (sites or len(problem.fixed_costs))
    is_free = options.formulation == "auto" and not os.environ.get("FCLOCATE_COMPILE")
    return is_free and pairs <= _MOST_PAIRS


class SmallSolver:
    """Stands in for the solver that `make` makes."""

    def __init__(self, problem: Problem, options: SolverOptions, make: Callable[[], Any]) -> None:
        self._problem, self._options, self._make = problem, options, make
        self._fast: Any = None
        self._seconds = float(_PLAIN_SECONDS)

    def solve(
        self,
        scale: float = 1.0,
        rules: Rules | None = None,
        time_limit: float | None = None,
        **others: Any,
    ) -> Solution:
        limit = max(time_limit or self._options.time_limit or np.inf, _LEAST_SECONDS)

        def plain(solver: ChainSolver) -> Solution | None:
            found = solver.solve(scale, rules, min(limit, self._seconds))
            is_all_asked = self._problem.objective == "cost" and (
                found.interrupted or limit <= self._seconds
            )
            self._seconds -= found.seconds
            if found.interrupted and not is_all_asked:
                raise KeyboardInterrupt
            is_proven = found.status != "feasible" and found.is_tie_proven is not False
            return self._without_chain(found) if is_proven or is_all_asked else None

        given = {"time_limit": time_limit} if time_limit else {}
        return self._either(lambda fast: fast.solve(scale, rules, **given, **others), plain)

    def rank(self, scale: float, count: int, within: float) -> tuple[list[Solution], bool]:
        def plain(solver: ChainSolver) -> tuple[list[Solution], bool] | None:
            found, is_proven = solver.rank(scale, count, within)
            return (list(map(self._without_chain, found)), True) if is_proven else None

        return self._either(lambda fast: fast.rank(scale, count, within), plain)

    def _either(
        self, fast: Callable[[Any], _Result], plain: Callable[[ChainSolver], _Result | None]
    ) -> _Result:
        if self._seconds > 0:
            try:
                with without_compiling():
                    self._fast = self._fast or self._make()
                    return fast(self._fast)
            except NotCompiledError:
                self._fast = None
            options = _plain_options(self._options, self._seconds)
            with suppress(FclocateError):  # The fast methods bear wider ranges of costs.
                if found := plain(ChainSolver(_as_chain(self._problem), options)):
                    return found
            self._seconds = 0
        self._fast = self._fast or self._make()
        return fast(self._fast)

    def _without_chain(self, found: Solution) -> Solution:
        has_flows = found.flows and self._problem.rules.limits_flows
        return replace(
            found, flows=_without_upstream(found.flows) if found.flows and has_flows else None
        )


def serve(problem: Problem, sites: Sequence[int], options: SolverOptions) -> Serving:
    """The cheapest flows from these sites that keep the rules, or else break them least."""
    if is_small(problem, options, len(sites)):
        with suppress(NotCompiledError), without_compiling():
            return given_sites.serve(problem, sites, options)
        chain = _as_chain(replace(problem, objective="cost"))
        with suppress(FclocateError):
            found = serve_chain(chain, Design(sites), _plain_options(options, _PLAIN_SECONDS))
            if found and found.is_cheapest:
                return replace(found, flows=_without_upstream(found.flows))
    return given_sites.serve(problem, sites, options)


def _plain_options(options: SolverOptions, seconds: float) -> SolverOptions:
    """The textbook formulation keeps a chain from its own fast method."""
    limit = min(max(options.time_limit or seconds, _LEAST_SECONDS), seconds)
    gap = min(options.mip_gap, DEFAULT_OPTIONS.mip_gap)
    return replace(options, formulation="textbook", time_limit=limit, mip_gap=gap)


def _as_chain(problem: Problem) -> Problem:
    """The same problem, as a supply chain that has nothing upstream."""
    site, point, none = (
        np.arange(len(problem.fixed_costs)),
        np.arange(len(problem.demand)),
        np.empty(0, np.int64),
    )
    no_lanes, free = Lanes(none, none, none, np.empty(0), np.empty(0)), np.zeros(len(site))
    chain = Chain(
        Sizes(site, np.full(len(site), -1), free, free),
        source_costs=np.empty(0),
        offer=np.empty((0, 1), np.int64),
        shares=None,
        inbound=no_lanes,
        transfers=no_lanes,
        direct=Direct(*np.empty((2, 0, len(point)))),
        store=point,
        product=0 * point,
    )
    # Unless flows are limited, no store gains by being split.
    rules = replace(problem.rules, single_source=problem.rules.needs_packing)
    return replace(problem, rules=rules, chain=chain)


def _without_upstream(flows: Flows) -> Flows:
    return replace(flows, upstream=None)
