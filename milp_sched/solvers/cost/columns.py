"""Puts sequences of the cost problem into the master LP as columns: new ones, or those of an earlier LP.

At the LP's dual prices, a sequence's *value* is its cost less its jobs' prices. It improves the LP if that is
below the dual price of its kind's row, which is the *threshold* here.

`generate_columns` first sweeps the grid (`grid.py`), whose least value often shows that there is no such
sequence. Otherwise it makes labels (`labels.py`). They are far fewer under a low limit on the value, so the
limit starts just above the grid's value, and rises until a sequence meets it or it reaches the threshold.
"""

from __future__ import annotations

from typing import NamedTuple

from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.cost.grid import sweep
from milp_sched.solvers.cost.labels import EMPTY_LABEL, Pricing, extend_labels, ranked_label, remembered_after
from milp_sched.solvers.cost.windows import start_cost
from milp_sched.solvers.tree.master import Master, PackedPaths, begin_column, finish_column

TOO_LONG = -1
"""In place of a number of columns: the best sequence repeats so many jobs that it does not fit in one."""


class ColumnParams(NamedTuple):
    """How many columns a round adds, and how the labels' limit rises above the grid's value."""

    most_per_kind: int = 4
    """The most columns for each kind of machine."""
    least_headroom_share: float = 1 / 256
    """The first limit is at least this share of the way from the grid's value to the threshold."""
    headroom_factor: float = 1.25
    """It is also at least so many times as far above that value as the best sequence was last time."""
    headroom_growth: float = 3.0
    """The factor on that distance after each search that finds nothing."""


PARAMS = ColumnParams()


@kernel
def load_columns(pricing: Pricing, master: Master, packed: PackedPaths) -> None:
    """Add the paths of an earlier LP, each without the jobs that the windows or the memory now rule out."""
    first = 0
    for last, row in enumerate(packed):
        if row >= master.jobs:  # a path ends with its kind's row
            column = begin_column(master)
            for position in range(last - first):
                master.columns.rows[1 + position, column] = packed[first + position]
            _time_column(pricing, master, column, row - master.jobs, last - first)
            first = last + 1


@kernel
def generate_columns(
    pricing: Pricing, master: Master, kind: int, tolerance: float, headroom: Floats, values: Floats
) -> int:
    """Add the best sequences for one kind of machine at the LP's prices.

    Args:
        pricing: The thread's windows, grid and labels.
        master: The LP, solved.
        kind: The kind of machine.
        tolerance: The LP's tolerance on reduced costs. A column must improve the LP by twice as much.
        headroom: By kind, how far above the grid's value the limit starts. It is updated for the next call.
        values: By kind. This kind's entry becomes a lower bound on the value of every real sequence.

    Returns:
        The number of columns that were added, or `TOO_LONG`.
    """
    prices = master.bases.dual[0, : master.jobs]
    threshold = min(0.0, master.bases.dual[0, master.jobs + kind])
    labels = pricing.labels
    grid_value = sweep(pricing.data, pricing.windows, pricing.grid, prices, kind)
    values[kind] = grid_value
    if grid_value >= threshold - 2 * tolerance:
        return 0

    distance = max(headroom[kind], PARAMS.least_headroom_share * (threshold - grid_value))
    while True:
        limit = min(threshold, grid_value + distance)
        is_complete = extend_labels(pricing, prices, kind, limit)
        least = labels.value[ranked_label(labels, 0)]
        if is_complete:
            values[kind] = min(least, limit)  # every sequence that was pruned is over the limit
        if least <= limit or limit == threshold or not is_complete:
            break
        distance *= PARAMS.headroom_growth
    headroom[kind] = PARAMS.headroom_factor * (values[kind] - grid_value)

    most = min(PARAMS.most_per_kind, labels.kept_count[0])
    for rank in range(most):
        label = ranked_label(labels, rank)
        if labels.value[label] >= threshold - 2 * tolerance:
            return rank
        if not _add_label(pricing, master, kind, label):
            return rank if rank else TOO_LONG
    return most


@inner
def _add_label(pricing: Pricing, master: Master, kind: int, label: int) -> bool:
    """Add a label's sequence as a column. Return False, and add nothing, if it is too long for one."""
    labels = pricing.labels
    size = 0
    ancestor = label
    while ancestor != EMPTY_LABEL:
        size += 1
        ancestor = labels.parent[ancestor]
    if size > pricing.starts.shape[1]:
        return False
    column = begin_column(master)
    for position in range(size - 1, -1, -1):
        master.columns.rows[1 + position, column] = labels.job[label]
        label = labels.parent[label]
    _time_column(pricing, master, column, kind, size)
    return True


@inner
def _time_column(pricing: Pricing, master: Master, column: int, kind: int, size: int) -> None:
    """Finish a column whose `size` jobs are written: drop those that are ruled out, and time the others."""
    data, windows, memory, _, _, starts = pricing
    rows = master.columns.rows
    end = 0
    cost = 0.0
    remembered = 0
    kept = 0
    for position in range(size):
        job = rows[1 + position, column]
        start = max(end, windows.earliest[kind, job])
        if start > windows.latest[kind, job] or remembered & memory.bit[kind, job]:
            continue
        remembered = remembered_after(memory, kind, remembered, job)
        rows[1 + kept, column] = job
        starts[column, kept] = start
        kept += 1
        time = data.processing[kind, job]
        cost += start_cost(data, job, time, start)
        end = start + time
    finish_column(master, column, kind, kept, cost)
