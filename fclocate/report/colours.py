"""Chooses the colours of the sites' territories, and of a municipality's change in cost."""

import colorsys
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay, QhullError

from fclocate.arrays import Floats, Ints

# Okabe and Ito's colours, and three of Tol's: all told apart with any colour vision.
SITE_COLOURS = [
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#D55E00", "#999933", "#332288", "#882255"),
]
DIRECT_COLOUR = "#7c8792"  # of a store that no site serves
# Of a site in one period of a roadmap.
CHANGE_COLOURS = {"opened": "#1a9850", "resized": "#e08214", "kept": "#4d5966", "closed": "#b2182b"}
# ColorBrewer's PuOr, from cheaper to dearer, and the percentages between its steps.
DELTA_COLOURS = [
    "#542788",
    "#8073AC",
    "#B2ABD2",
    "#D8DAEB",
    "#FEE0B6",
    "#FDB863",
    "#E08214",
    "#B35806",
]
DELTA_STEPS = [-20, -5, -1, 0, 1, 5, 20]


def neighbours(xy: Floats) -> Ints:
    """Return the index pairs of adjacent points: the edges of their Delaunay triangulation."""
    try:
        triangles = Delaunay(xy, qhull_options="QJ").simplices  # joggled, so that all take part
    except (QhullError, ValueError):  # too few
        return np.column_stack(np.triu_indices(len(xy), 1))
    return np.asarray(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))


def site_colours(xy: Floats, touching: Ints) -> list[str]:
    """Return a hex colour for each site, by greedy graph colouring, so that neighbours differ.

    `touching` holds the index pairs of neighbours. Otherwise a colour recurs as far away as it can.
    The site with the most colours around it is coloured next (Brélaz 1979).
    """
    around: list[set[int]] = [set() for _ in xy]
    for one, other in np.unique(touching[touching[:, 0] != touching[:, 1]], axis=0).tolist():
        around[one].add(other)
        around[other].add(one)
    chosen, barred = np.full(len(xy), -1), [set[int]() for _ in xy]
    pressure = np.zeros(len(xy))
    for _ in xy:
        site = int(np.where(chosen < 0, pressure, -1).argmax())
        done = chosen >= 0
        nearest = np.full(max(len(SITE_COLOURS), len(barred[site]) + 1, chosen.max() + 1), np.inf)
        np.minimum.at(nearest, chosen[done], np.hypot(*(xy[done] - xy[site]).T))
        nearest[list(barred[site])] = -1
        is_enough = nearest[: len(SITE_COLOURS)].max() >= 0
        chosen[site] = nearest[: len(SITE_COLOURS) if is_enough else None].argmax()
        for other in around[site]:
            barred[other].add(int(chosen[site]))
            pressure[other] = len(barred[other])
    return [_colour(number) for number in chosen.tolist()]


def _colour(number: int) -> str:
    """Return the palette's colour of this number, or a generated one past the palette's end.

    Territories that are mingled, as under capacities, can need more colours than the palette has.
    """
    if number < len(SITE_COLOURS):
        return SITE_COLOURS[number]
    parts = colorsys.hls_to_rgb(number * 0.618034 % 1, 0.3 + 0.1 * (number % 3), 0.7)
    return "#" + "".join(f"{round(255 * part):02X}" for part in parts)


def delta_classes(deltas: pd.DataFrame) -> list[int]:
    """Return each row's index into DELTA_COLOURS, by its percentage change in cost, `delta_pct`.

    A cost that rose from zero has no percentage, and is in the top class.
    """
    percent = deltas["delta_pct"].to_numpy(float, na_value=np.inf)
    return list(np.searchsorted(DELTA_STEPS, percent, side="right").tolist())


def delta_labels() -> list[str]:
    """Return the legend's label for each of DELTA_COLOURS, such as "1 to 5%"."""
    steps = [f"{step:+d}".replace("+0", "0").replace("-", "−") for step in DELTA_STEPS]
    between = [f"{low} to {high}%" for low, high in pairwise(steps)]
    return [f"below {steps[0]}%", *between, f"over {steps[-1]}%"]
