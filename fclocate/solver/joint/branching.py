"""How a node of schedules is split in two."""

import math

import numpy as np

from fclocate.arrays import Floats
from fclocate.solver.capacitated.regions import Regions
from fclocate.solver.joint.nodes import Node
from fclocate.solver.joint.schedules import Counts, Schedules

_UNSETTLED = 0.15  # A count that is this far from whole is worth branching on.


class Branching:
    """Splits nodes where their fractional schedule is most in doubt."""

    def __init__(self, schedules: Schedules, regions: Regions | None) -> None:
        self._schedules, self._regions = schedules, regions

    def by_state(self, node: Node, shares: Floats) -> list[Node]:
        """Split on the place and stage that is most in doubt: shut or open, or smaller or larger.

        The likelier half comes last. A node of one schedule is returned as it is.
        """
        schedules, possible = self._schedules, node.possible
        lower, count = (shares * possible).cumsum(axis=2), possible.cumsum(axis=2)
        doubt = 1e-9 + np.minimum(lower, 1 - lower).clip(min=0)
        doubt[:, schedules.site_count :] *= 3  # A source weighs more than a site.
        doubt[:, :, 1:] /= 2
        doubt *= possible & (count < count[:, :, -1:])
        if not doubt.any():
            return [node]
        stage, place, state = map(int, np.unravel_index(doubt.argmax(), doubt.shape))
        is_lower = np.arange(possible.shape[2]) <= state
        halves = [node.keeping(stage, place, is_lower), node.keeping(stage, place, ~is_lower)]
        return halves if lower[stage, place, state] < 0.5 else halves[::-1]

    def by_region(self, node: Node, shares: Floats) -> list[Node]:
        """Split on how many sites open in a region and stage, if any such count is in doubt.

        Returns no nodes if there are no regions, or a source is in doubt, which weighs more.
        """
        schedules = self._schedules
        of_sites, of_sources = np.split(1 - shares[:, :, 0], [schedules.site_count], axis=1)
        if self._regions is None or (np.minimum(of_sources, 1 - of_sources) > _UNSETTLED).any():
            return []
        members, sums = self._regions.members, of_sites @ self._regions.members.T
        unsettled = np.minimum(sums % 1, -sums % 1)
        is_free = node.possible[:, : schedules.site_count].sum(axis=2) > 1
        scores = unsettled * self._regions.isolation * (unsettled > _UNSETTLED)
        scores *= 1 * is_free @ members.T > 1
        first_size = schedules.place.searchsorted(np.arange(schedules.site_count))
        for stage, signs, least in zip(*node.counts, strict=True):
            # A count that the relaxation has yet to reach would only be split again.
            is_same = (members == (signs[first_size] != 0)).all(axis=1)
            scores[stage, is_same & (signs.sum().clip(-1, 1) * sums[stage] < least)] = 0
        if not scores.any():
            return []
        stage, region = np.unravel_index(scores.argmax(), scores.shape)
        signs = np.isin(schedules.place, np.flatnonzero(members[region])).astype(float)
        fewer = math.floor(sums[stage, region])
        halves = [
            Counts(np.array([stage]), sign * signs[None], np.array([least], float))
            for sign, least in ((-1, -fewer), (1, fewer + 1))
        ]
        return [node._replace(counts=node.counts.joined(half)) for half in halves]
