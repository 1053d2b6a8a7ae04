"""What a report shows: frames from the views, and the geometry made ready to draw."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fclocate.arrays import Floats
from fclocate.doubts import CountedDoubt

MOST_MARKERS = 12_000
# Okabe and Ito's colours, and three of Tol's: all told apart with any colour vision.
SITE_COLOURS = [
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"),
    *("#D55E00", "#999933", "#332288", "#882255"),
]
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


@dataclass(frozen=True)
class RunContents:
    open_sites: pd.DataFrame
    main_sites: pd.DataFrame
    distance_bands: pd.DataFrame
    deltas: pd.DataFrame  # of the municipalities with a difference
    misallocated: pd.DataFrame


@dataclass(frozen=True)
class Contents:
    dataset: dict[str, Any]
    doubts: list[CountedDoubt]
    runs: pd.DataFrame
    lead_run_id: int
    details: dict[int, RunContents]  # of the runs that can be chosen
    markers: pd.DataFrame  # stores or bins of them; empty without positions
    candidates: pd.DataFrame
    municipalities: pd.DataFrame  # with `shape`, and the `lat` and `lon` of its stores
    gaps_by_k: pd.DataFrame
    alternatives: pd.DataFrame
    site_choices: pd.DataFrame
    plan_regrets: pd.DataFrame
    site_frequencies: pd.DataFrame
    lon_start: float  # longitudes run from here, so that a map across 180° is in one piece

    def run(self, run_id: int) -> dict[Any, Any]:
        return self.runs[self.runs["run_id"] == run_id].to_dict("records")[0]

    @property
    def has_map(self) -> bool:
        return bool(not self.markers.empty and self.candidates["lat"].notna().all())

    def x(self, lon: Any) -> Floats:
        shifted: Floats = (np.asarray(lon, dtype=float) - self.lon_start) % 360 + self.lon_start
        return shifted

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north of the stores and sites, and of boundaries that fit."""
        points = pd.concat([self.markers, self.candidates]).dropna(subset="lat")
        x, y = self.x(points["lon"]), points["lat"].to_numpy(float)
        corners = shapely.bounds(self.municipalities["shape"].to_numpy()).reshape(-1, 2)
        corners = corners[np.isfinite(corners[:, 0])]
        wide_x, wide_y = np.append(x, self.x(corners[:, 0])), np.append(y, corners[:, 1])
        if max(np.ptp(wide_x), np.ptp(wide_y)) <= 1.7 * max(np.ptp(x), np.ptp(y)):
            x, y = wide_x, wide_y
        margin = 0.04 * max(np.ptp(x), np.ptp(y), 0.05)
        return x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin

    @property
    def aspect(self) -> float:
        _, south, _, north = self.extent
        return 1 / max(0.2, math.cos(math.radians((south + north) / 2)))

    def rings(self, shapes: Any, tolerance: float) -> list[Floats]:
        """The simplified outer rings of these multipolygons."""
        parts = shapely.get_parts(shapely.simplify(shapes, tolerance, preserve_topology=False))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(parts)]
        rings = [ring for ring in rings if len(ring)]
        # A ring moves as a whole, even where it touches the meridian of the cut.
        return [
            ring + np.array([self.x(ring[:, 0].mean()) - ring[:, 0].mean(), 0]) for ring in rings
        ]


def lon_start(lon: Floats) -> float:
    return 0.0 if len(lon) and np.ptp(lon % 360) < np.ptp(lon) - 1e-9 else -180.0


def binned(stores: pd.DataFrame) -> pd.DataFrame:
    """At most MOST_MARKERS markers, each a real store near the middle of the neighbours it sums."""
    stores = stores.dropna(subset="lat").reset_index(drop=True)
    if len(stores) <= MOST_MARKERS:
        return stores.assign(stores=1)
    xy = stores[["lon", "lat"]].to_numpy(float)
    order = KDTree(xy, leafsize=8).indices  # neighbours end up side by side
    size = math.ceil(len(stores) / MOST_MARKERS)
    starts = np.arange(0, len(stores), size)
    middles = order[np.minimum(starts + size // 2, len(stores) - 1)]
    demand = np.add.reduceat(stores["demand"].to_numpy(float)[order], starts)
    return stores.take(middles).assign(demand=demand, stores=np.diff(starts, append=len(stores)))


def site_colours(sites: pd.DataFrame) -> list[str]:
    """Each site takes the colour whose nearest earlier user is farthest away."""
    xy, chosen = sites[["lon", "lat"]].to_numpy(float, na_value=0.0), np.empty(0, dtype=int)
    for place in xy:
        nearest = np.full(len(SITE_COLOURS), np.inf)
        np.minimum.at(nearest, chosen, np.hypot(*(xy[: len(chosen)] - place).T))
        chosen = np.append(chosen, nearest.argmax())
    return [SITE_COLOURS[colour] for colour in chosen]


def delta_classes(deltas: pd.DataFrame) -> list[int]:
    """Indices of DELTA_COLOURS. Any cost over a baseline of zero is in the top class."""
    percent = deltas["delta_pct"].to_numpy(float, na_value=np.inf)
    return list(np.searchsorted(DELTA_STEPS, percent, side="right").tolist())


def delta_labels() -> list[str]:
    steps = [f"{step:+d}".replace("+0", "0").replace("-", "−") for step in DELTA_STEPS]
    between = [f"{low} to {high}%" for low, high in pairwise(steps)]
    return [f"below {steps[0]}%", *between, f"over {steps[-1]}%"]
