"""The time that a solve has left."""

import math
import time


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
