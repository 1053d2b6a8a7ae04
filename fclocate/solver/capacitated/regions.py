"""Nested regions of interchangeable sites, to branch on how many of them open.

Under capacities a city may need four and a half sites. Shutting one of its twenty changes nothing,
since a neighbour steps in; "at most four" and "at least five" both move the bound.
"""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from fclocate.arrays import Floats, Ints, Mask
from fclocate.solver.search.relaxation import Count, Node

MOST_SITES_IN_REGIONS = 1500
_SAMPLE = 300


def cost_profiles(unit_costs: Floats) -> Floats:
    """Return each site's finite costs to a sample of the points, by which to compare sites."""
    profiles = unit_costs[:, :: 1 + unit_costs.shape[1] // _SAMPLE]
    highest = 2 * profiles.max(where=np.isfinite(profiles), initial=1.0)
    return np.asarray(np.minimum(profiles, highest))


class Regions:
    """A hierarchical clustering of the sites, by how alike their costs to the points are.

    `members` is regions × sites, and `isolation` says how far each region is from other sites.
    """

    def __init__(self, unit_costs: Floats) -> None:
        sites, profiles = len(unit_costs), cost_profiles(unit_costs)
        merges = hierarchy.linkage(pdist(profiles), "average") if sites > 1 else np.empty((0, 4))
        self.members = np.eye(sites + len(merges), sites, dtype=bool)
        own = np.concatenate([np.zeros(sites), merges[:, 2]])
        parent = np.full(len(own), 1.5 * own.max())
        for region, (left, right, height, _) in enumerate(merges, sites):
            children = [int(left), int(right)]
            self.members[region] = self.members[children].any(axis=0)
            parent[children] = height
        # Branching works best on an isolated region, where outside sites cannot step in.
        self.isolation = np.sqrt(parent - own)
        self._children = merges[:, :2].astype(int)

    def spread(self, site: Ints) -> None:
        """Let the regions hold other things in place of sites, given the `site` of each, or -1."""
        self.members = np.pad(self.members, [(0, 0), (0, 1)])[:, site]

    def apportion(self, y: Floats, count: int) -> Mask:
        """Choose `count` sites to open, giving each region about as many as `y` opens there."""
        sums, sizes = np.einsum("rs,s->r", self.members, y) + 1e-9, self.members.sum(axis=1)
        counts = np.zeros(len(sums), dtype=int)
        counts[-1] = count
        for region, (left, right) in reversed(list(enumerate(self._children, len(y)))):
            both = counts[region]
            fair = round((sums[left] - sums[right] + both) / 2)
            counts[left] = min(max(fair, both - sizes[right], 0), sizes[left], both)
            counts[right] = both - counts[left]
        return counts[: len(y)] > 0

    def split(self, node: Node, y: Floats, counted: Mask) -> tuple[Node, Node] | None:
        """Branch on a region in which `y` opens a fractional number of the `counted` sites.

        Returns the nodes with that number rounded down and up, or None if it is better to branch on
        a single site.
        """
        free = node.allowed & ~node.opened
        sums = np.einsum("rs,s->r", self.members, np.where(free, y, node.opened) * counted)
        unsettled = np.minimum(sums % 1, -sums % 1)
        score = unsettled * self.isolation * (unsettled > 0.05)
        best = int(score.argmax())
        region, fewer = self.members[best] & counted, int(sums[best])
        if not score[best] or (region & free).sum() < 2:
            return None
        same = [count for count in node.counts if (count.region == region).all()]
        count = same[0] if same else Count(region, 0, len(region))
        if not count.least <= fewer < count.most:
            return None
        others = [other for other in node.counts if other is not count]
        return (
            node._replace(counts=(*others, count._replace(most=fewer))),
            node._replace(counts=(*others, count._replace(least=fewer + 1))),
        )
