"""The columns and rows of a MIP that say which schedules are allowed, and what changes cost."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from fclocate.arrays import Ints
from fclocate.network.plain_model import Term
from fclocate.solver.joint.schedules import Schedules
from fclocate.solver.plain.program import Program


def schedule_columns(program: Program, schedules: Schedules) -> Ints:
    """Add a whole column for each stage and facility, of which each place takes at most one."""
    stages, places, _ = schedules.shape
    is_open = program.columns(stages * len(schedules.place), is_whole=True).reshape(stages, -1)
    if len(schedules.place) > places:
        for columns in is_open:
            program.rows.add(places, -math.inf, 1, (schedules.place, columns, 1))
    return is_open


def link(program: Program, schedules: Schedules, is_open: Ints) -> None:
    """Make the columns `is_open`, as stages × facilities, keep the rules and pay for changes."""
    counts, coupling = schedules.counts, schedules.coupling
    row, facility = np.nonzero(counts.signs)
    counted = row, is_open[counts.stage[row], facility], counts.signs[row, facility]
    program.rows.add(len(counts.least), counts.least, math.inf, counted)
    for stage in range(1, schedules.stage_count):
        before, now = is_open[stage - 1], is_open[stage]
        if coupling.lasts is not None:
            kept = _times(schedules.as_large, now), _times(-schedules.as_large, before)
            program.rows.add(len(now), 0, math.inf, *kept)
        _add_changes(program, schedules, before, now, coupling.weights[stage])


def _add_changes(
    program: Program, schedules: Schedules, before: Ints, now: Ints, weight: float
) -> None:
    """Charge for the sites that open or close between two stages, and limit how many change."""
    changes, site = schedules.coupling.changes, np.arange(schedules.site_count)
    assert changes
    of_sites = schedules.of_places[: len(site)]
    opening = _times(-of_sites, now), _times(of_sites, before)
    closing = _times(of_sites, now), _times(-of_sites, before)
    for costs, terms in (changes.opening_costs, opening), (changes.closing_costs, closing):
        if costs.any():
            happens = _steps(program, len(site))
            program.rows.add(len(site), 0, math.inf, (site, happens, 1), *terms)
            program.costs[happens] = weight * costs
    if changes.most is not None:
        changed, size = _steps(program, len(site)), np.arange(schedules.size_count)
        program.rows.add(len(site), 0, math.inf, (site, changed, 1), *closing)
        taken = (size, now[size], -1), (size, before[size], 1)
        program.rows.add(len(size), 0, math.inf, (size, changed[schedules.place[size]], 1), *taken)
        program.rows.add(1, -math.inf, changes.most, (0, changed, 1))


def _steps(program: Program, count: int) -> Ints:
    """Add columns that need not be declared whole, since they are wherever the schedule is."""
    columns = program.columns(count)
    program.is_all_or_nothing[columns] = True
    return columns


def _times(matrix: Any, columns: Ints) -> Term:
    """Return the cells of the rows `matrix @ columns`."""
    cells = sparse.coo_array(matrix)
    return cells.row, columns[cells.col], cells.data
