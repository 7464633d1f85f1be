"""The grid of times on which `sweep` and `building` work, whose size does not depend on the ticks.

A small problem gets one cell for each tick. A plant's times are a quantity over a rate, so its ticks are
millionths. Each kind of machine then gets a longer *cell*, of a few hundred to a job, and all its times are
rounded down to cells. No job then ends later than in truth, so a bound on the grid holds for the problem.
The grid only bounds and prunes: `labelling` and `enumeration` put the true times back for a proof.

The times of one machine are often close to multiples of some length, such as an hour over its rate. So among
the cells of about the right size, the one that loses least by rounding is taken.

A long horizon would make the cells long too. So the grid ends some way past the best schedule's end, and a
job that ends later is charged what it would cost at that cut.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.run.vectors import LANES
from milp_sched.solvers.timed.timetable import Timetable


@dataclass(frozen=True)
class GridParams:
    """Sizes the grid. An entry is a kind of machine, a job and a cell."""

    most_exact_entries: int = 4_000_000
    """Up to so many entries, a cell is a tick and the grid is not cut."""
    most_entries: int = 24_000_000
    """The most entries in any grid."""
    most_setup_steps: int = 150_000_000
    """The most setups that a sweep tries: kinds, times pairs of groups, times cells."""
    cells_per_job: int = 300
    """A job of mean length has up to so many cells, and at least half as many, where those limits allow."""
    most_candidates: int = 1000
    """How many cells are compared for their losses."""
    reach: float = 1.3
    """Where the grid is cut, as a multiple of the best schedule's end."""


PARAMS = GridParams()


class Grid(NamedTuple):
    """The cells of each kind's working clock."""

    cell: Ints
    """By kind, how many ticks make a cell. No job is shorter."""
    span: int
    """The last end, in ticks, that the grid holds."""


def grid_for(table: Timetable, best_end: int) -> Grid | None:
    """Return the grid for a timetable, or None if its cells would have to be longer than some job.

    Args:
        table: The timetable.
        best_end: When the last machine ends in a good schedule, on its working clock.
    """
    may_run = table.processing > 0
    span = int(np.where(may_run, table.latest_end, 0).max())
    if table.processing.size * span <= PARAMS.most_exact_entries:
        return Grid(np.ones_like(table.machines), span)

    # A job past the cut is charged no setup, so a timetable in which setups cost something is not cut.
    if not table.setup_rate.any():
        span = min(span, int(PARAMS.reach * best_end))
    shortest = int(table.processing[may_run].min())
    for_memory = 1 + table.processing.size * span // PARAMS.most_entries
    for_speed = 1 + table.setup.size * span // PARAMS.most_setup_steps
    if max(for_memory, for_speed) > shortest:
        return None
    # A sweep takes a vector of cells at a time, but no more than the shortest job. Longer cells gain nothing.
    for_speed = min(for_speed, 1 + shortest // LANES)
    fine_enough = min(shortest, int(table.processing[may_run].mean()) // PARAMS.cells_per_job)
    least = max(for_memory, for_speed, fine_enough)
    return Grid(np.array([_best_cell(table, kind, least, span) for kind in range(len(may_run))]), span)


def _best_cell(table: Timetable, kind: int, least: int, span: int) -> int:
    """Return the cell, from `least` to about twice that, that takes least off a typical job and its setup."""
    processing = table.processing[kind][table.processing[kind] > 0]
    if least == 1 or not len(processing):
        return least
    shortest = int(processing.min())
    setups, counts = np.unique(table.setup[kind], return_counts=True)
    counts[setups > span] = 0

    # A length that nearly divides all times nearly divides the shortest. The times are rounded to ticks, so
    # a tick less may be needed to stay below all of them.
    fewest_parts = max(1, shortest // (2 * least))
    parts = np.arange(fewest_parts, max(1, shortest // least) + 1)[: PARAMS.most_candidates]
    cells = np.unique([least, *(shortest // parts), *(shortest // parts - 1)])
    cells = cells[cells >= least]
    losses = [(processing % cell).mean() + (setups % cell) @ counts / max(1, counts.sum()) for cell in cells]
    return int(cells[np.argmin(losses)])


def most_lost(table: Timetable, kind: int, cell: int, cells: int) -> Ints:
    """Return, for each end in cells, the most ticks by which a job can in truth end later than that.

    The loss is that of one release, and of as many jobs and setups as fit into that many cells. This holds
    for a sequence that repeats no job and may run through breaks.
    """
    processing = table.processing[kind][table.processing[kind] > 0]
    most_jobs = np.searchsorted(np.cumsum(np.sort(processing // cell)), np.arange(cells), "right")
    worst_first = np.sort(processing % cell)[::-1] + (table.setup[kind] % cell).max()
    return np.append(0, np.cumsum(worst_first))[most_jobs] + (table.release[kind] % cell).max()
