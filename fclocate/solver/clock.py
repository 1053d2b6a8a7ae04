"""The time that a solve has left. One-time compiling is no part of a solve, and does not count."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps

from fclocate import progress

_LONG_SECONDS = 60
_PATIENCE_SECONDS, _USUAL_POINTS = 1.0, 50_000  # More points get more time.
_GOOD_GAP, LONGEST_PATIENCE = 0.015, 5
_is_hurried = ContextVar("is_hurried", default=False)
_compiling_seconds = 0.0


def _now() -> float:
    return time.perf_counter() - _compiling_seconds


def warm_up(run_on_a_toy: Callable[[], object]) -> Callable[[], None]:
    """Wrap a function that compiles kernels, so that it runs once, with every clock stopped."""

    @cache
    @wraps(run_on_a_toy)
    def once() -> None:
        # It brings in numba, which a command that only finds a stored run must not wait for.
        from fclocate.solver.alongside import wait_for

        global _compiling_seconds
        before = _now()
        notice = threading.Timer(2, progress.detail, ["compiling, on first use only"])
        notice.start()
        try:
            wait_for(run_on_a_toy)
            run_on_a_toy()
        finally:
            notice.cancel()
            _compiling_seconds += _now() - before

    return once


@contextmanager
def hurrying(*, is_wanted: bool = True) -> Iterator[None]:
    """Meanwhile, a solve that takes long stops at a good plan, and leaves its proof for later."""
    token = _is_hurried.set(is_wanted)
    try:
        yield
    finally:
        _is_hurried.reset(token)


def patience(points: int) -> float:
    """The seconds after which a good plan will do. It is infinite unless solves are hurried."""
    return _PATIENCE_SECONDS * max(1, points / _USUAL_POINTS) if _is_hurried.get() else math.inf


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self._started = _now()
        self._limit = limit or math.inf

    @property
    def elapsed(self) -> float:
        return _now() - self._started

    @property
    def left(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    @property
    def is_long_and_unlimited(self) -> bool:
        return self._limit == math.inf and self.elapsed > _LONG_SECONDS

    def stop_if_good(self, gap: float, patience: float) -> None:
        """A plan that stays far from its bound will do too, after some more time."""
        if self.elapsed > patience * (1 if gap <= _GOOD_GAP else LONGEST_PATIENCE):
            self._limit = 0.0

    def keeping(self, seconds: float) -> "Clock":
        """A clock that runs out that much sooner, but keeps at least half of what is left."""
        return Clock(max(self.left - seconds, self.left / 2, 1e-9))
