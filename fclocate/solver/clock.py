"""The time that a solve has left. One-time compiling is no part of a solve, and does not count."""

import math
import threading
import time
from collections.abc import Callable
from functools import cache

from fclocate import progress

_LONG_SECONDS = 60
_compiling_seconds = 0.0


def _now() -> float:
    return time.perf_counter() - _compiling_seconds


def warm_up(run_on_a_toy: Callable[[], object]) -> Callable[[], None]:
    """Wrap a function that compiles kernels, so that it runs once, with every clock stopped."""

    @cache
    def once() -> None:
        global _compiling_seconds
        before = _now()
        notice = threading.Timer(2, progress.detail, ["compiling, on first use only"])
        notice.start()
        try:
            run_on_a_toy()
        finally:
            notice.cancel()
            _compiling_seconds += _now() - before

    return once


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

    def keeping(self, seconds: float) -> "Clock":
        """A clock that runs out that much sooner, but keeps at least half of what is left."""
        return Clock(max(self.left - seconds, self.left / 2, 1e-9))
