"""The time that a solve has left."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self._started = time.perf_counter()
        self._limit = limit or math.inf

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def left(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For one-time compiling, which is no part of a solve."""
        before = time.perf_counter()
        try:
            yield
        finally:
            self._started += time.perf_counter() - before
