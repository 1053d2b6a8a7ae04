"""Flows for other demand points than those that they were found for."""

import numpy as np

from fclocate.arrays import Ints, Mask
from fclocate.network.solution import Flows


def followed(flows: Flows, leader: Ints) -> tuple[Flows, Ints]:
    """Each new point takes its `leader`'s sites and shares. Also returns each flow's original."""
    each = np.bincount(flows.point)
    counts = each[leader]
    point = np.repeat(np.arange(len(leader)), counts)
    first = (each.cumsum() - each)[leader]
    flow = np.arange(len(point)) + (first - counts.cumsum() + counts)[point]
    return Flows(point, flows.site[flow], flows.share[flow], flows.upstream), flow


def some_of(flows: Flows, which: Mask) -> Flows:
    return Flows(flows.point[which], flows.site[which], flows.share[which])
