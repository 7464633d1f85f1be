"""A quick lower bound on the value of one machine's best sequence, by dynamic programming on a time grid.

Each job has a price, and a sequence's *value* is its cost less the prices of its jobs. Time is cut into equal
cells, and from the last cell back,

    onward[c] = min(onward[c + 1], min over jobs j that may start in cell c of
                                       cost of j from the start of c - price[j] + onward[c + length[j]])

where `length` is the processing time in cells, rounded down. This is the pseudo-polynomial recursion of van
den Akker, Hoogeveen and van de Velde (1999), on a coarser clock. Every real sequence is one of its paths, in
which no job starts later, and so none costs more. The recursion also lets jobs repeat, which only adds paths.
So no real sequence from cell c on has a value below `onward[c]`.

A job that is shorter than a cell would repeat without end. It is left out of the recursion and counted once,
at its best value. A job is also left out where its cost exceeds its price, since that lowers no value.

`lagrange.py` adds up the machines' least values to a bound, and `labels.py` prunes with `onward`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.cost.data import CostArrays
from milp_sched.problems.cost.plans import shortest_times
from milp_sched.problems.numbers import ROUNDING_MARGIN, Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.solvers.cost.windows import Windows, latest_end, start_cost


class GridParams(NamedTuple):
    """Sets the length of a cell. Shorter cells give a better bound, and take longer."""

    cells_per_job: int = 1_000
    """About the most cells that the median job takes."""
    most_cells: int = 2_000_000
    """About the most cells in the whole grid."""
    most_work: int = 300_000_000
    """The most pairs of a job and a block of cells, over all kinds of machine."""
    longest_block: int = 64
    """The most cells that `sweep` fills at a time."""


PARAMS = GridParams()


class Grid(NamedTuple):
    """The cells, and what the last `sweep` found. An *entry* is a job that can be worth its cost."""

    origin: int
    """The time at which the first cell begins."""
    cell_ticks: int
    """The length of a cell."""
    onward: Floats
    """By cell, up to `end_cell`, the least value of the jobs that start in it or later."""
    job: Ints
    """By entry, the job."""
    first_cell: Ints
    """By entry, the first cell in which the job may start."""
    last_cell: Ints
    """By entry, the last cell in which it may start and be worth its cost."""
    length: Ints
    """By entry, the processing time in cells, rounded down."""
    entry_count: Ints
    """The number of entries. This and the next two are arrays of one number, so that kernels can set them."""
    end_cell: Ints
    """The cell from which `onward` is 0."""
    short_jobs_value: Floats
    """The total value of the jobs that are shorter than a cell."""


def make_grid(data: CostArrays, cells_per_job: int = PARAMS.cells_per_job) -> Grid:
    """Return an empty grid that covers the widest windows, with cells as short as `GridParams` allows."""
    origin = int(data.release.min())
    span = latest_end(data) - origin
    cell_ticks = max(int(np.median(shortest_times(data))) // cells_per_job, span // PARAMS.most_cells) + 1
    while _sweep_work(data, span, cell_ticks) > PARAMS.most_work:
        cell_ticks *= 2
    return Grid(
        origin=origin,
        cell_ticks=cell_ticks,
        onward=np.zeros(span // cell_ticks + 3),
        job=np.zeros_like(data.release),
        first_cell=np.zeros_like(data.release),
        last_cell=np.zeros_like(data.release),
        length=np.zeros_like(data.release),
        entry_count=np.zeros(1, dtype=np.int64),
        end_cell=np.zeros(1, dtype=np.int64),
        short_jobs_value=np.zeros(1),
    )


def _sweep_work(data: CostArrays, span: int, cell_ticks: int) -> int:
    """Return how many pairs of a job and a block the sweeps of all kinds would look at."""
    times = data.processing[data.processing >= cell_ticks]
    block = int(times.min(initial=PARAMS.longest_block * cell_ticks)) // cell_ticks
    return data.processing.size * (span // cell_ticks // block)


@inline
def least_value_from(grid: Grid, time: int) -> float:
    """Return a lower bound on the value of any jobs that start at `time` or later on the kind last swept."""
    elapsed = time - grid.origin
    cell = elapsed if grid.cell_ticks == 1 else elapsed // grid.cell_ticks  # a division is slow
    return grid.onward[min(cell, grid.end_cell[0])] + grid.short_jobs_value[0]


@kernel
def relax(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, values: Floats, uses: Floats
) -> None:
    """Solve the relaxation for all machines at the job `prices`.

    It fills `values`, by kind, with the least value of a path, and `uses`, by job, with how often the
    machines run the job on those paths.
    """
    for job in range(len(uses)):
        uses[job] = 0
    for kind in range(len(values)):
        values[kind] = sweep(data, windows, grid, prices, kind)
        _count_uses(data, windows, grid, prices, kind, uses)


@inner
def sweep(data: CostArrays, windows: Windows, grid: Grid, prices: Floats, kind: int) -> float:
    """Fill `grid` for one kind of machine, and return the least value of a path.

    It works back in blocks of cells that are no longer than any job. So no cell of a block needs another
    of the same block, but for waiting, and each job can be tried in all of them by one plain loop.
    """
    block = _list_entries(data, windows, grid, prices, kind)
    onward = grid.onward
    stop = grid.end_cell[0]
    onward[stop] = 0.0
    while stop > 0:
        begin = max(0, stop - block)
        later = onward[stop]
        for cell in range(begin, stop):
            onward[cell] = later
        for entry in range(grid.entry_count[0]):
            low = max(begin, grid.first_cell[entry])
            high = min(stop, grid.last_cell[entry] + 1)
            if low >= high or not grid.length[entry]:
                continue
            # A job's value only grows with its start, so its first cell tells if it matters in this block.
            if _value_at(data, windows, grid, prices, kind, entry, low) < later:
                _try_in_cells(data, windows, grid, prices, kind, entry, low, high)
        # The machine may also wait for a later cell.
        for cell in range(stop - 1, begin - 1, -1):
            later = min(later, onward[cell])
            onward[cell] = later
        stop = begin
    return onward[0] + grid.short_jobs_value[0]


@inner
def _list_entries(data: CostArrays, windows: Windows, grid: Grid, prices: Floats, kind: int) -> int:
    """List the jobs that can be worth their cost, and return the length of a block for `sweep`."""
    count = 0
    end_cell = 0
    block = PARAMS.longest_block
    short_jobs_value = 0.0
    for job in range(len(prices)):
        time = data.processing[kind, job]
        earliest = windows.earliest[kind, job]
        profit = prices[job] - start_cost(data, job, time, earliest)
        if windows.latest[kind, job] < earliest or profit <= 0:
            continue
        break_even = earliest + _break_even_delay(data, job, time, earliest, profit)
        latest = int(min(float(windows.latest[kind, job]), break_even))
        length = time // grid.cell_ticks
        last_cell = (latest - grid.origin) // grid.cell_ticks
        grid.job[count] = job
        grid.length[count] = length
        grid.first_cell[count] = (earliest - grid.origin) // grid.cell_ticks
        grid.last_cell[count] = last_cell
        count += 1
        if length:
            end_cell = max(end_cell, last_cell + length)
            block = min(block, length)
        else:
            short_jobs_value -= profit
    grid.entry_count[0] = count
    grid.end_cell[0] = end_cell
    grid.short_jobs_value[0] = short_jobs_value
    return block


@inline
def _break_even_delay(data: CostArrays, job: int, time: int, start: int, profit: float) -> float:
    """Return a delay after `start` that costs at least `profit`. It is infinite if no delay costs anything.

    A delay d costs waiting * d + late * max(0, d - slack), which is the greater of two lines.
    """
    waiting = data.waiting[job]
    late = data.late[job]
    slack = max(0, data.due[job] - time - start)
    delay = min(profit / waiting, (profit + late * slack) / (waiting + late))
    return delay * (1 + ROUNDING_MARGIN) + 1


@inline
def _value_at(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, kind: int, entry: int, cell: int
) -> float:
    """Return the least value of a path that begins with the entry's job in `cell`."""
    job = grid.job[entry]
    start = max(grid.origin + cell * grid.cell_ticks, windows.earliest[kind, job])
    cost = start_cost(data, job, data.processing[kind, job], start)
    return cost - prices[job] + grid.onward[cell + grid.length[entry]]


@inline
def _try_in_cells(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, kind: int, entry: int, low: int, high: int
) -> None:
    """Lower `onward` to `_value_at` in the cells from `low` to before `high`.

    The cost is written out in floats, so that the loop compiles to vector instructions.
    """
    job = grid.job[entry]
    time = data.processing[kind, job]
    release = data.release[job]
    handling_cost = data.handling[job] * time
    waiting = data.waiting[job]
    late = data.late[job]
    price = prices[job]
    least_wait = float(windows.earliest[kind, job] - release)
    slack = float(data.due[job] - time - release)
    first_wait = float(grid.origin + low * grid.cell_ticks - release)
    cell_ticks = float(grid.cell_ticks)
    here = grid.onward[low:high]
    after = grid.onward[low + grid.length[entry] : high + grid.length[entry]]
    for offset in range(len(here)):
        wait = max(first_wait + offset * cell_ticks, least_wait)
        value = handling_cost + waiting * wait + late * max(0.0, wait - slack) - price + after[offset]
        here[offset] = min(here[offset], value)


@inner
def _count_uses(
    data: CostArrays, windows: Windows, grid: Grid, prices: Floats, kind: int, uses: Floats
) -> None:
    """Follow the best path of the last `sweep`, and add its jobs to `uses` for each machine of the kind."""
    for entry in range(grid.entry_count[0]):
        if not grid.length[entry]:
            uses[grid.job[entry]] += data.machines[kind]
    cell = 0
    while grid.onward[cell] < 0:
        while grid.onward[cell + 1] == grid.onward[cell]:
            cell += 1  # the machine waits
        chosen = 0
        least = np.inf
        for entry in range(grid.entry_count[0]):
            if grid.length[entry] and grid.first_cell[entry] <= cell <= grid.last_cell[entry]:
                value = _value_at(data, windows, grid, prices, kind, entry, cell)
                if value < least:
                    chosen = entry
                    least = value
        uses[grid.job[chosen]] += data.machines[kind]
        cell += grid.length[chosen]
