"""One machine's most profitable sequence at given job prices, on a grid of time cells.

Starts and processing times are rounded down to cells and a job may repeat, so no real sequence has a
lower *value*: its cost less the prices of its jobs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.quick import shortest_times
from milp_sched.solvers.cost.windows import Windows, start_cost, widest_windows

MOST_CELLS = 2_000_000
MOST_WORK = 300_000_000
"""The most pairs of a job and a block of cells, over all machines."""
FINE = 1_000
"""About the most cells that a typical job takes on the finest grid."""
BLOCK = 64


class Grid(NamedTuple):
    """The cells, and what the last `sweep` found. Its jobs are those that can make a profit."""

    origin: int
    cell: int
    onward: Floats
    """By cell, the least value of the jobs that start in it or later."""
    jobs: Ints
    first: Ints
    last: Ints
    length: Ints
    """Like `first` and `last`, in cells and by place in `jobs`."""
    sizes: Ints
    """The number of `jobs`, and the cell from which `onward` is 0."""
    instant: Floats
    """The total value of the jobs that are shorter than a cell, which take no room."""


def make_grid(data: CostArrays, cells_per_job: int = FINE) -> Grid:
    origin = int(data.release.min())
    span = int((widest_windows(data).latest + data.processing).max()) - origin
    cell = max(int(np.median(shortest_times(data))) // cells_per_job, span // MOST_CELLS) + 1
    while _sweep_work(data, span, cell) > MOST_WORK:
        cell *= 2
    jobs, first, last, length = np.zeros((4, len(data.release)), dtype=np.int64)
    sizes = np.zeros(2, dtype=np.int64)
    return Grid(origin, cell, np.zeros(span // cell + 3), jobs, first, last, length, sizes, np.zeros(1))


def _sweep_work(data: CostArrays, span: int, cell: int) -> int:
    block = int(data.processing[data.processing >= cell].min(initial=BLOCK * cell)) // cell
    return data.processing.size * (span // cell // block)


@inline
def least_from(grid: Grid, time: int) -> float:
    """No set of jobs that start at `time` or later has a lower value."""
    cell = time - grid.origin if grid.cell == 1 else (time - grid.origin) // grid.cell
    return grid.onward[min(cell, grid.sizes[1])] + grid.instant[0]


@kernel
def relax(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, values: Floats, uses: Floats
) -> None:
    """Find each machine's least value, and how often the sequences with those values use each job."""
    for job in range(len(uses)):
        uses[job] = 0
    for machine in range(len(values)):
        values[machine] = sweep(data, windows, grid, prices, machine)
        _count_uses(data, windows, grid, prices, machine, uses)


@inner
def sweep(data: CostArrays, windows: Windows, grid: Grid, prices: Floats, machine: int) -> float:
    """Fill `grid` for `machine`, from the last cell back, and return the least value."""
    block = _gather(data, windows, grid, prices, machine)
    onward, stop = grid.onward, grid.sizes[1]
    onward[stop] = 0.0
    while stop > 0:
        begin, later = max(0, stop - block), onward[stop]
        for cell in range(begin, stop):
            onward[cell] = later
        for place in range(grid.sizes[0]):
            low, high = max(begin, grid.first[place]), min(stop, grid.last[place] + 1)
            if low >= high or not grid.length[place]:
                continue
            # A job's value only grows with its start, so its first cell tells if it matters in this block.
            if _value_at(data, windows, grid, prices, machine, place, low) < later:
                _lower(data, windows, grid, prices, machine, place, low, high)
        for cell in range(stop - 1, begin - 1, -1):
            onward[cell] = later = min(later, onward[cell])
        stop = begin
    return onward[0] + grid.instant[0]


@inner
def _gather(data: CostArrays, windows: Windows, grid: Grid, prices: Floats, machine: int) -> int:
    """List the jobs that can make a profit, and return a number of cells that none is shorter than."""
    count, top, block, instant = 0, 0, BLOCK, 0.0
    for job in range(len(prices)):
        time, earliest = data.processing[machine, job], windows.earliest[machine, job]
        profit = prices[job] - start_cost(data, job, time, earliest)
        if windows.latest[machine, job] < earliest or profit <= 0:
            continue
        latest = min(
            float(windows.latest[machine, job]), earliest + _break_even(data, job, time, earliest, profit)
        )
        length, last = time // grid.cell, (int(latest) - grid.origin) // grid.cell
        grid.jobs[count], grid.length[count] = job, length
        grid.first[count], grid.last[count] = (earliest - grid.origin) // grid.cell, last
        count += 1
        if length:
            top, block = max(top, last + length), min(block, length)
        else:
            instant -= profit
    grid.sizes[0], grid.sizes[1], grid.instant[0] = count, top, instant
    return block


@inline
def _break_even(data: CostArrays, job: int, time: int, start: int, profit: float) -> float:
    """A delay after `start` that eats all of `profit`; infinite if none does."""
    waiting, late = data.waiting[job], data.late[job]
    slack = max(0, data.due[job] - time - start)
    return min(profit / waiting, (profit + late * slack) / (waiting + late)) * (1 + 1e-12) + 1


@inline
def _value_at(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, machine: int, place: int, cell: int
) -> float:
    job = grid.jobs[place]
    start = max(grid.origin + cell * grid.cell, windows.earliest[machine, job])
    cost = start_cost(data, job, data.processing[machine, job], start)
    return cost - prices[job] + grid.onward[cell + grid.length[place]]


@inline
def _lower(
    data: CostArrays,
    windows: Windows,
    grid: Grid,
    prices: Floats,
    machine: int,
    place: int,
    low: int,
    high: int,
) -> None:
    """Lower the cells from `low` to before `high` to `_value_at`, in a form that uses vector instructions."""
    job, length = grid.jobs[place], grid.length[place]
    time, release = data.processing[machine, job], data.release[job]
    handling, waiting, late, price = (
        data.handling[job] * time,
        data.waiting[job],
        data.late[job],
        prices[job],
    )
    least_wait, slack = (
        float(windows.earliest[machine, job] - release),
        float(data.due[job] - time - release),
    )
    first_wait, cell = float(grid.origin + low * grid.cell - release), float(grid.cell)
    here, after = grid.onward[low:high], grid.onward[low + length : high + length]
    for offset in range(len(here)):
        wait = max(first_wait + offset * cell, least_wait)
        value = handling + waiting * wait + late * max(0.0, wait - slack) - price + after[offset]
        here[offset] = min(here[offset], value)


@inner
def _count_uses(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, machine: int, uses: Floats
) -> None:
    for place in range(grid.sizes[0]):
        uses[grid.jobs[place]] += data.machines[machine] * (grid.length[place] == 0)
    cell = 0
    while grid.onward[cell] < 0:
        while grid.onward[cell + 1] == grid.onward[cell]:
            cell += 1
        chosen, least = 0, np.inf
        for place in range(grid.sizes[0]):
            if grid.length[place] and grid.first[place] <= cell <= grid.last[place]:
                value = _value_at(data, windows, grid, prices, machine, place, cell)
                if value < least:
                    chosen, least = place, value
        uses[grid.jobs[chosen]] += data.machines[machine]
        cell += grid.length[chosen]
