"""Improves the best schedule by changing one or two places at a time."""

from collections.abc import Iterator

import numpy as np

from fclocate.arrays import Floats, Ints
from fclocate.solver.joint.best import Best
from fclocate.solver.joint.nodes import Bound

_NEIGHBOURS = 8  # shut sites that may take the place of an open one
_WANTED = 0.05  # A shut place is worth a try if the relaxation opens this much of it.


class LocalSearch:
    """Tries the schedules next to the best one, first those that the `root` bound finds cheapest.

    `apart` is sites × sites: how unlike each two are in whom they serve.
    """

    def __init__(self, best: Best, root: Bound, apart: Floats) -> None:
        self._best, self._root, self._apart = best, root, apart
        self._tried: set[bytes] = set()

    def descend(self) -> Iterator[None]:
        """Try one schedule at each step, until no move improves on the best."""
        best, value = self._best, np.inf
        while best.schedule is not None and best.value < value:
            value, start = best.value, best.schedule
            for moved in sorted(self._moves(start), key=self._penalty):
                # After a gain, the moves that are left still apply to the places that they change.
                is_moved = (moved != start).any(axis=0)
                if (best.schedule != start)[:, is_moved].any():
                    continue
                schedule = np.where(is_moved, moved, best.schedule)
                is_ruled_out = self._root.value + self._penalty(schedule) >= best.cutoff
                if not (is_ruled_out or schedule.tobytes() in self._tried):
                    self._tried.add(schedule.tobytes())
                    best.offer(schedule)
                    yield

    def _penalty(self, schedule: Ints) -> float:
        """Return a lower bound on how far a schedule's value lies above the root's bound."""
        taken = np.take_along_axis(self._root.penalties, schedule[:, :, None], axis=2)
        return float(taken.max(axis=0).sum())

    def _moves(self, schedule: Ints) -> Iterator[Ints]:
        """Yield the schedule with one place in another state for a time, or one site moved."""
        schedules, is_used = self._best.schedules, schedule.max(axis=0) > 0
        is_wanted = self._root.shares[:, :, 0].min(axis=0) < 1 - _WANTED
        sizes, stages = np.bincount(schedules.place), range(len(schedule))
        spans = {span for cut in stages for span in ((0, cut + 1), (cut, len(stages)))}
        for place in np.flatnonzero(is_used | is_wanted):
            for state in range(sizes[place] + 1):
                for start, end in sorted(spans):
                    if (schedule[start:end, place] != state).any():
                        moved = schedule.copy()
                        moved[start:end, place] = state
                        yield moved
        for site in np.flatnonzero(is_used[: schedules.site_count]):
            for other in np.argsort(self._apart[site], kind="stable")[: 1 + _NEIGHBOURS]:
                if (schedule[:, site] != schedule[:, other]).any():
                    moved = schedule.copy()
                    moved[:, [other, site]] = schedule[:, [site, other]].clip(
                        0, sizes[[other, site]]
                    )
                    yield moved
