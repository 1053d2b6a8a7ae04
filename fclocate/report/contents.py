"""Holds what a report shows: rows and frames from the views, with positions ready to draw."""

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
from fclocate.findings import rows
from fclocate.findings.doubts import CountedDoubt
from fclocate.findings.labels import joint_id_of
from fclocate.findings.side_by_side import Column
from fclocate.findings.sites import distinct_names
from fclocate.findings.wording import Wording
from fclocate.frames import records
from fclocate.network.units import Unit
from fclocate.report import basemap, colours
from fclocate.report.joints import JointContents

MOST_MARKERS = 12_000
MOST_ROWS = 200  # of a long table


@dataclass(frozen=True)
class RunContents:
    """One run's rows of the views, for a report. Each is empty where it does not apply."""

    unit: Unit
    column: Column  # the plan as a comparison has it
    markers: pd.DataFrame  # its stores, or bins of them; runs with the same stores share the frame
    open_sites: pd.DataFrame
    main_sites: pd.DataFrame
    distance_bands: Sequence[dict[str, Any]]  # only for the chart
    deltas: Sequence[rows.MunicipalityDeltaRow]
    misallocated: pd.DataFrame
    inbound_flows: pd.DataFrame
    source_use: Sequence[rows.SourceUseRow]
    sources: pd.DataFrame  # once each, with its place and what it ships
    leg_sums: Sequence[rows.LegSumRow]  # read only if `tells_of_legs`
    legs: pd.DataFrame  # the largest; those to stores only if `tells_of_legs`
    moved_stores: pd.DataFrame  # the largest of those that change their supplier from today
    changes: pd.DataFrame  # of sites, from today
    savings: Sequence[rows.MunicipalitySavingRow]  # where the cost moves, the most first
    shortages: pd.DataFrame  # the stores that lack most
    losses: Sequence[rows.SiteLossRow]
    book_checks: Sequence[rows.BookCheckRow]  # of today's model under the run's prices
    period_changes: pd.DataFrame | None = None  # of sites, in a roadmap's period

    @property
    def site_rows(self) -> Sequence[rows.OpenSiteRow]:
        return self.column.sites

    @property
    def saving(self) -> rows.SavingRow | None:
        return self.column.saving

    @cached_property
    def names(self) -> dict[tuple[str, str], str]:
        """The name of each site and source that the run speaks of, by its kind and its id."""
        sites = [*self.site_rows, *self.change_rows]
        names = {("site", id): name for id, name in distinct_names(sites).items()}
        for source in records(self.sources):
            names["source", source["source_id"]] = source["name"] or source["source_id"]
        return names

    @cached_property
    def change_rows(self) -> list[rows.ChangeFromTodayRow]:
        """The `changes` as typed rows, for sentences and tables."""
        return rows.as_rows(rows.ChangeFromTodayRow, records(self.changes))

    @property
    def marked_changes(self) -> pd.DataFrame:
        """The changes of sites that a map marks: in a roadmap's period, or else from today."""
        return self.changes if self.period_changes is None else self.period_changes

    def changed(self, change: str) -> pd.DataFrame:
        """Return the sites that a map marks with `change`, such as "opened" or "closed"."""
        return self.marked_changes[self.marked_changes["change"] == change]


@dataclass(frozen=True)
class Contents:
    """All that a report shows of one dataset: its inputs, its runs and their comparisons."""

    dataset: dict[str, Any]
    title: str
    wording: Wording
    doubts: list[CountedDoubt]
    runs: dict[int, rows.ComparedRunRow]  # Today's network has the negative of a run's number.
    columns: Sequence[Column]  # the plans that the user set side by side, if any
    joints: Sequence[JointContents]  # the roadmaps and hedges that any of the runs are part of
    lead_run_id: int
    choosable: Sequence[int]
    details: dict[int, RunContents]  # of those runs, and of the ones that they are compared with
    markers: pd.DataFrame  # the current stores or bins of them; empty without positions
    candidates: pd.DataFrame
    sources: pd.DataFrame
    municipalities: pd.DataFrame  # with `shape`, and the `lat` and `lon` of its stores
    frontier: Sequence[rows.FrontierRunRow]
    co2_curves: Sequence[Sequence[rows.Co2PointRow]]
    gaps_by_k: Sequence[rows.GapByKRow]
    alternatives: Sequence[rows.AlternativeRow]
    site_choices: Sequence[rows.SiteChoiceRow]
    plan_regrets: Sequence[rows.PlanRegretRow]
    site_frequencies: Sequence[rows.SiteFrequencyRow]
    calibration: Sequence[rows.BookCheckRow]  # the last that `calibrate` made
    misfits: Sequence[rows.MisfitRow]  # in that calibration
    checked_lanes: pd.DataFrame  # a sample of its lanes
    lon_start: float  # longitudes run from here, so that a map across 180° is in one piece

    @property
    def has_map(self) -> bool:
        """Whether the stores and all candidates have positions, so that a map can be drawn."""
        return bool(not self.markers.empty and self.candidates["lat"].notna().all())

    def joint_of(self, run_id: int) -> JointContents | None:
        """Return the roadmap or hedge that a run is a period or a future of, if any."""
        own = (one for one in self.joints if any(run["run_id"] == run_id for run in one.runs))
        return next(own, None)

    def co2_curve(self, run: rows.RunRow) -> Sequence[rows.Co2PointRow]:
        """Return the curve of cost against CO2 that a run is on, or [] if there is none."""
        own = (c for c in self.co2_curves if run["run_id"] in (point["run_id"] for point in c))
        return next(own, [])

    def x(self, lon: Any) -> Floats:
        """Return longitudes as the map's x coordinates, which start at `lon_start`."""
        return basemap.shifted(lon, self.lon_start)

    def xy(self, points: pd.DataFrame) -> Floats:
        """Return the map's x and y for each row's `lon` and `lat`, or 0 where they are null."""
        return np.nan_to_num(np.column_stack([self.x(points["lon"]), points["lat"].astype(float)]))

    @cached_property
    def extent(self) -> Box:
        """The box that the maps first show, around the stores and nearby sites and sources."""
        places = [self.sources_xy[self.sources["lat"].notna().to_numpy()]]
        for run in self.details.values():
            places += [self.xy(run.open_sites), self.xy(run.marked_changes)]
        stores = np.vstack([self.xy(markers) for markers in self.marker_sets])
        return basemap.frame_around(stores, np.vstack(places))

    @cached_property
    def marker_sets(self) -> list[pd.DataFrame]:
        """The current stores' markers, and those of each other set of stores that a run has."""
        frames = [self.markers, *(run.markers for run in self.details.values())]
        return list({id(frame): frame for frame in frames}.values())

    def marker_set(self, run: RunContents) -> int:
        """Return the place in `marker_sets` of a run's own."""
        return [id(frame) for frame in self.marker_sets].index(id(run.markers))

    @cached_property
    def sources_xy(self) -> Floats:
        """The map's x and y of each current source."""
        return self.xy_beside_stores(self.sources)

    def xy_beside_stores(self, sources: pd.DataFrame) -> Floats:
        """Return the map's x and y of some sources.

        A port across an ocean is put on the side of the stores from which the way is shorter.
        """
        xy = self.xy(sources)
        if not self.markers.empty:
            middle = np.median(self.x(self.markers["lon"]))
            xy[:, 0] += 360 * np.round((middle - xy[:, 0]) / 360)
        return xy

    def draws_inbound(self, run: RunContents) -> bool:
        """Return whether to draw a run's supply sources: it uses some, and all have positions."""
        return bool(run.source_use and self.sources["lat"].notna().all())

    def served_by(self, run: RunContents) -> Ints:
        """Return, for each store on the map, the index in `run.open_sites` of its main supplier.

        The index is -1 if no site serves the store.
        """
        main = run.main_sites.set_index("store_id")["candidate_id"].reindex(run.markers["store_id"])
        return np.asarray(pd.Index(run.open_sites["candidate_id"]).get_indexer(pd.Index(main)))

    def site_colours(self, run: RunContents) -> list[str]:
        """Return a colour for each of a run's open sites, so that adjacent territories differ.

        A site has one colour in all the runs of a roadmap or a hedge.
        """
        if shared := self._joint_colours.get(run.column.run["run_id"]):
            return [shared[id] for id in run.open_sites["candidate_id"]]
        return colours.site_colours(self.xy(run.open_sites), self._touching(run))

    def _touching(self, run: RunContents) -> Ints:
        """Return the index pairs of a run's open sites whose stores lie next to each other."""
        pairs = self.served_by(run)[self._neighbours[self.marker_set(run)]]
        return np.asarray(pairs[(pairs >= 0).all(axis=1)])

    @cached_property
    def _joint_colours(self) -> dict[int, dict[str, str]]:
        """For each drawn period and future, the colours of its roadmap's or hedge's sites by id."""
        found: dict[int, dict[str, str]] = {}
        for joint in self.joints:
            ids = [run["run_id"] for run in joint.runs if run["run_id"] in self.details]
            drawn = [self.details[id] for id in ids if len(self.details[id].open_sites)]
            if not drawn:
                continue
            places = pd.concat([run.open_sites[["candidate_id", "lat", "lon"]] for run in drawn])
            places = places.drop_duplicates("candidate_id")
            index = pd.Index(places["candidate_id"])
            pairs = [
                index.get_indexer(pd.Index(run.open_sites["candidate_id"]))[self._touching(run)]
                for run in drawn
            ]
            shared = colours.site_colours(self.xy(places), np.vstack(pairs))
            by_id = dict(zip(index, shared, strict=True))
            found |= dict.fromkeys(ids, by_id)
        return found

    @cached_property
    def _neighbours(self) -> list[Ints]:
        """The index pairs of the store markers that lie next to each other, for each set."""
        return [colours.neighbours(self.xy(markers)) for markers in self.marker_sets]

    def rings(self, shapes: Any, tolerance: float) -> list[Floats]:
        """Return the simplified outer rings of these multipolygons, in the map's x and y."""
        parts = shapely.get_parts(shapely.simplify(shapes, tolerance, preserve_topology=False))
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(parts)]
        rings = [ring for ring in rings if len(ring)]
        # A ring moves as a whole, even where it touches the meridian of the cut.
        return [
            ring + np.array([self.x(ring[:, 0].mean()) - ring[:, 0].mean(), 0]) for ring in rings
        ]


def question_of(run: rows.RunRow) -> tuple[Any, ...]:
    """Return what is the same for all runs of one scenario and scale, on the same inputs."""
    return run["revision"], run["scenario"], str(run["settings"]), run["fixed_cost_scale"]


def peers(runs: Iterable[rows.ComparedRunRow], run: rows.RunRow) -> list[rows.ComparedRunRow]:
    """Return the runs of the same scenario as `run`, sorted by their fixed-cost multiplier.

    Alternatives, and today's network unless it is a stored run, are left out. The settings must
    match too, since a named scenario may have been edited between runs. A period or a future has
    no peers and is none, since its design was not chosen for its own scenario.
    """
    if joint_id_of(run):
        return []
    alone = (other for other in runs if not joint_id_of(other))
    stored = (other for other in alone if other["run_id"] > 0 and other["kind"] != "alternative")
    same = [other for other in stored if question_of(other)[:-1] == question_of(run)[:-1]]
    return sorted(same, key=lambda other: other["fixed_cost_scale"])


def marker_sizes(markers: pd.DataFrame) -> Floats:
    """Return each store marker's diameter in points. Its area follows demand, within limits."""
    demand = markers["demand"].to_numpy(float)
    if not len(demand):
        return demand
    usual = np.clip(130 / math.sqrt(len(demand)), 3.2, 9)
    return np.asarray((usual * np.sqrt(demand / (demand.mean() or 1.0))).clip(2, 30))


def binned(stores: pd.DataFrame) -> pd.DataFrame:
    """Return at most MOST_MARKERS map markers for the stores, merging neighbours if need be.

    A merged marker is a real store near the middle of its group, with the group's count and demand.
    """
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
