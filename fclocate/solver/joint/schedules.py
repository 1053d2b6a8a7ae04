"""The schedules that a joint problem allows, and what they cost before any goods move."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fclocate.arrays import Floats, Ints, Mask
from fclocate.network.design import Design
from fclocate.network.joint import Coupling, Designs, size_ranks
from fclocate.network.problem import Problem
from fclocate.solver.costs.pricing import net_fixed_costs


class Counts(NamedTuple):
    """Rules on which facilities open: for each row, `signs @ is_open[stage] >= least`."""

    stage: Ints
    signs: Floats  # rows × facilities
    least: Floats

    def shortfalls(self, is_open: Floats | Mask) -> Floats:
        """Return by how much each row is missed, given stages × facilities; below 0 if not."""
        return np.asarray(self.least - (self.signs * is_open[self.stage]).sum(axis=1))

    def joined(self, other: "Counts") -> "Counts":
        return Counts._make(map(np.concatenate, zip(self, other, strict=True)))


class Schedules:
    """The places, stages and states of a joint problem, with its rules and costs of opening.

    A facility is a place in one of its open states: each size of each site, and then each source.
    """

    def __init__(self, cases: Sequence[Problem], coupling: Coupling, scale: float) -> None:
        first = self._problem = cases[0]
        self.coupling, self.site_count = coupling, first.site_count
        self.stage_count = len(cases) if coupling.changes else 1
        self.stage = np.arange(len(cases)) % self.stage_count  # of each case
        self.sources = np.flatnonzero(first.upstream.source_costs)
        self.size_count = len(first.sizes.site)
        self.place = np.append(first.sizes.site, first.site_count + np.arange(len(self.sources)))
        self.state = 1 + np.arange(len(self.place)) - self.place.searchsorted(self.place)
        self.rank = np.pad(size_ranks(first), (0, len(self.sources)))
        self.shape = self.stage_count, int(self.place[-1]) + 1, int(self.state.max()) + 1
        # Cases × facilities: what each adds to the case's cost, which is `all_shut` without any.
        costs, all_shut = zip(*(self._fixed_costs(case, scale) for case in cases), strict=True)
        self.fixed_costs, self.all_shut = np.array(costs), np.array(all_shut)
        self.counts = self.no_counts
        for stage, case in zip(self.stage.tolist(), cases, strict=True):
            self.require(stage, *self._count_rows(case))
        if coupling.lasts is not None:
            lasting = np.flatnonzero(self.is_open(self.of_design(coupling.lasts)))
            self.require(0, self._as_large_as(lasting, coupling.lasts), np.ones(len(lasting)))

    @property
    def no_counts(self) -> Counts:
        return Counts(np.empty(0, np.int64), np.empty((0, len(self.place))), np.empty(0))

    def require(self, stage: int, signs: Floats, least: Floats) -> None:
        """Add the rules `signs @ is_open >= least` to a stage, unless it has them already."""
        rows = np.column_stack([self.counts.stage, self.counts.least, self.counts.signs])
        new = np.column_stack([np.full(len(least), stage), least, signs])
        rows = np.unique(np.vstack([rows, new]), axis=0)
        self.counts = Counts(rows[:, 0].astype(np.int64), rows[:, 2:], rows[:, 1])

    @cached_property
    def as_large(self) -> sparse.csr_array:
        """Facilities × facilities: 1 where the second is of the same place, and no smaller."""
        same = sparse.coo_array(self.of_places.T @ self.of_places)
        is_kept = self.rank[same.col] >= self.rank[same.row]
        return sparse.csr_array((1.0 * is_kept, (same.row, same.col)), same.shape)

    @cached_property
    def of_places(self) -> sparse.csr_array:
        """Places × facilities: 1 where the facility is of that place."""
        facility = np.arange(len(self.place))
        return sparse.csr_array((np.ones(len(facility)), (self.place, facility)))

    def possible_states(self) -> Mask:
        """Return the states, as stages × places × states, that no single count rules out."""
        possible = np.zeros(self.shape, dtype=bool)
        possible[:, :, 0] = possible[:, self.place, self.state] = True
        for stage, signs, least in zip(*self.counts, strict=True):
            gains = self.by_state(signs)
            best = np.where(possible[stage], gains, -np.inf).max(axis=1, keepdims=True)
            if np.isfinite(best).all():
                possible[stage] &= best.sum() - best + gains >= least - 1e-9
        return possible

    def by_state(self, values: Floats) -> Floats:
        """Rearrange values by facility into places × states, with 0 for every other state."""
        spread = np.zeros((*values.shape[:-1], *self.shape[1:]))
        spread[..., self.place, self.state] = values
        return spread

    def is_open(self, schedule: Ints) -> Mask:
        """Return which facilities are open, for each stage of a schedule or for just one."""
        return np.asarray(schedule[..., self.place] == self.state)

    def of_open(self, is_open: Mask) -> Ints:
        """Return the schedule in which these facilities are open: the inverse of `is_open`."""
        return np.asarray(self.by_state(is_open.astype(float)).argmax(axis=-1))

    def of_design(self, design: Design) -> Ints:
        """Return the state of each place in a design. A site without a size takes its first."""
        sizes = self._problem.size_of_each_site(design.sizes)[list(design.sites)]
        is_sized = np.isin(np.arange(self.size_count), sizes)
        return self.of_open(np.append(is_sized, np.isin(self.sources, design.sources)))

    def of_designs(self, designs: Designs) -> Ints:
        return np.array([self.of_design(design) for design in designs[: self.stage_count]])

    def design(self, states: Ints) -> Design:
        """Return the design that has the places in these states."""
        sizes, is_open = self._problem.sizes, self.is_open(states)
        taken = np.flatnonzero(is_open[: self.size_count])
        return Design(
            tuple(sizes.site[taken].tolist()),
            tuple(taken[sizes.row[taken] >= 0].tolist()),
            tuple(self.sources[is_open[self.size_count :]].tolist()),
        )

    def admits(self, schedule: Ints) -> bool:
        """Return whether a schedule keeps the rules on which places open, and on their changes."""
        is_open, changes = self.is_open(schedule), self.coupling.changes
        if (self.counts.shortfalls(is_open) > 1e-9).any():
            return False
        if changes and changes.most is not None and (self.changed(schedule) > changes.most).any():
            return False
        if self.coupling.lasts is None:
            return True
        return bool((self.as_large @ (1.0 * is_open[1:].T) >= is_open[:-1].T).all())

    def changed(self, schedule: Ints) -> Ints:
        """Return how many sites differ from the stage before, for each stage but the first."""
        return np.asarray((np.diff(schedule[:, : self.site_count], axis=0) != 0).sum(axis=1))

    def running_costs(self, schedule: Ints) -> Floats:
        """Return what its design costs each case, with any changes from today's network."""
        of_open = self.fixed_costs * self.is_open(schedule)[self.stage]
        return np.asarray(self.all_shut + of_open.sum(axis=1))

    def change_costs(self, schedule: Ints) -> Floats:
        """Return what each case pays for the sites that open or close after the period before."""
        if (changes := self.coupling.changes) is None:
            return np.zeros(len(self.stage))
        steps = np.diff(np.sign(schedule[:, : self.site_count]), axis=0)
        later = (steps > 0) @ changes.opening_costs + (steps < 0) @ changes.closing_costs
        return np.append(0.0, later)

    def _fixed_costs(self, case: Problem, scale: float) -> tuple[Floats, float]:
        """Return what each facility adds to a case's cost, and that cost if none is open."""
        net, least = net_fixed_costs(case, scale)
        of_sizes = net[case.sizes.site] + scale * case.sizes.fixed_cost
        of_sources = scale * case.upstream.source_costs[self.sources]
        return np.append(of_sizes, of_sources), least - float(net.clip(max=0).sum())

    def _count_rows(self, case: Problem) -> tuple[Floats, Floats]:
        """Return a case's rules on which sites and sizes open, as rows and their least values."""
        sizes = np.arange(len(self.place))
        counts = [(self.place, count) for count in case.rules.counts(range(self.site_count))]
        counts += [(sizes, count) for count in case.rules.size_counts(case.sizes.site)]
        rows: list[Floats] = [np.empty((0, len(sizes) + 1))]
        for owner, (opened, shut, least, most) in counts:
            signs = 1.0 * np.isin(owner, list(opened)) - np.isin(owner, list(shut))
            if least > 0:
                rows.append(np.append(signs, least - len(shut)))
            if most < len(opened) + len(shut):
                rows.append(np.append(-signs, len(shut) - most))
        stacked = np.vstack(rows)
        return stacked[:, :-1], stacked[:, -1]

    def _as_large_as(self, facilities: Ints, design: Design) -> Floats:
        """Return a row for each of a design's facilities, with 1 for each that may replace it.

        Where the design does not say a site's size, any will do.
        """
        rows = self.as_large[facilities].toarray()
        is_unsized = ~np.isin(facilities, design.sizes)
        rows[is_unsized] = self.of_places[self.place[facilities[is_unsized]]].toarray()
        return np.asarray(rows)
