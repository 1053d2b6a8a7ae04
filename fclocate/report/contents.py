"""What a report shows: frames from the views, and the geometry made ready to draw."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fclocate.arrays import Floats, Ints
from fclocate.atlas.outlines import Box
from fclocate.findings.doubts import CountedDoubt
from fclocate.findings.tables import Row
from fclocate.network.units import Unit
from fclocate.report import basemap, colours

MOST_MARKERS = 12_000
MOST_ROWS = 200  # of a long table


@dataclass(frozen=True)
class RunContents:
    """One run's rows of the views. Each is empty where it does not apply."""

    unit: Unit
    open_sites: pd.DataFrame
    main_sites: pd.DataFrame
    distance_bands: Sequence[Row]
    deltas: Sequence[Row]
    misallocated: pd.DataFrame
    inbound_flows: pd.DataFrame
    source_use: Sequence[Row]
    leg_sums: Sequence[Row]  # only of a supply chain, like the `legs` that are drawn
    legs: pd.DataFrame
    changes: pd.DataFrame  # of sites, from today
    saving: Row
    savings: Sequence[Row]  # of the municipalities whose cost moves from today's, the most first

    def changed(self, change: str) -> pd.DataFrame:
        return self.changes[self.changes["change"] == change]


@dataclass(frozen=True)
class Contents:
    dataset: dict[str, Any]
    doubts: list[CountedDoubt]
    runs: dict[int, Row]
    lead_run_id: int
    details: dict[int, RunContents]  # of the runs that can be chosen
    markers: pd.DataFrame  # stores or bins of them; empty without positions
    candidates: pd.DataFrame
    sources: pd.DataFrame
    municipalities: pd.DataFrame  # with `shape`, and the `lat` and `lon` of its stores
    frontier: Sequence[Row]
    gaps_by_k: Sequence[Row]
    alternatives: Sequence[Row]
    site_choices: Sequence[Row]
    plan_regrets: Sequence[Row]
    site_frequencies: Sequence[Row]
    lon_start: float  # longitudes run from here, so that a map across 180° is in one piece

    @property
    def has_map(self) -> bool:
        return bool(not self.markers.empty and self.candidates["lat"].notna().all())

    def x(self, lon: Any) -> Floats:
        return basemap.shifted(lon, self.lon_start)

    def xy(self, points: pd.DataFrame) -> Floats:
        return np.nan_to_num(np.column_stack([self.x(points["lon"]), points["lat"].astype(float)]))

    @cached_property
    def extent(self) -> Box:
        places = [self.sources_xy[self.sources["lat"].notna().to_numpy()]]
        for run in self.details.values():
            places += [self.xy(run.open_sites), self.xy(run.changes)]
        return basemap.frame_around(self.xy(self.markers), np.vstack(places))

    @cached_property
    def sources_xy(self) -> Floats:
        """A port across an ocean lies on the side from which the way is shorter."""
        xy = self.xy(self.sources)
        if not self.markers.empty:
            middle = np.median(self.x(self.markers["lon"]))
            xy[:, 0] += 360 * np.round((middle - xy[:, 0]) / 360)
        return xy

    def draws_inbound(self, run: RunContents) -> bool:
        return bool(run.source_use and self.sources["lat"].notna().all())

    def served_by(self, run: RunContents) -> Ints:
        """For each marker, the place of its main site among the run's open sites; -1 for none."""
        main = run.main_sites.set_index("store_id")["candidate_id"].reindex(
            self.markers["store_id"]
        )
        return np.asarray(pd.Index(run.open_sites["candidate_id"]).get_indexer(pd.Index(main)))

    def site_colours(self, run: RunContents) -> list[str]:
        touching = self.served_by(run)[self._neighbours]
        return colours.site_colours(self.xy(run.open_sites), touching[(touching >= 0).all(axis=1)])

    @cached_property
    def _neighbours(self) -> Ints:
        return colours.neighbours(self.xy(self.markers))

    @cached_property
    def marker_sizes(self) -> Floats:
        """Diameters in points. Their areas go with demand, between a least and a most."""
        demand = self.markers["demand"].to_numpy(float)
        usual = np.clip(130 / math.sqrt(len(demand)), 3.2, 9)
        return np.asarray((usual * np.sqrt(demand / (demand.mean() or 1.0))).clip(2, 30))

    def rings(self, shapes: Any, tolerance: float) -> list[Floats]:
        """The simplified outer rings of these multipolygons."""
        parts = shapely.get_parts(shapely.simplify(shapes, tolerance, preserve_topology=False))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(parts)]
        rings = [ring for ring in rings if len(ring)]
        # A ring moves as a whole, even where it touches the meridian of the cut.
        return [
            ring + np.array([self.x(ring[:, 0].mean()) - ring[:, 0].mean(), 0]) for ring in rings
        ]


def peers(runs: Iterable[Row], run: Row) -> list[Row]:
    """The runs of the same scenario, by scale. One name may have had other settings before."""
    asked = run["scenario"], run["settings"]
    same = [
        r for r in runs if (r["scenario"], r["settings"]) == asked and r["kind"] != "alternative"
    ]
    return sorted(same, key=lambda other: other["fixed_cost_scale"])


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
