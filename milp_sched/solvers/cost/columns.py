"""Paths on their way into the master LP: from the labels, or from an earlier LP."""

from __future__ import annotations

from milp_sched.problems.numbers import Floats
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.cost.grid import sweep
from milp_sched.solvers.cost.labels import KEPT, Pricing, explore
from milp_sched.solvers.cost.windows import start_cost
from milp_sched.solvers.tree.master import Master, PackedPaths, begin_column, finish_column

PER_MACHINE = 4
TOO_LONG = -1


@kernel
def unpack(pricing: Pricing, master: Master, packed: PackedPaths) -> None:
    """Add the paths, each without the jobs that the windows or the memory now rule out."""
    first = 0
    for last, row in enumerate(packed):
        if row >= master.jobs:
            column = begin_column(master)
            for place in range(last - first):
                master.columns.rows[1 + place, column] = packed[first + place]
            _time_column(pricing, master, column, row - master.jobs, last - first)
            first = last + 1


@kernel
def generate(
    pricing: Pricing, master: Master, machine: int, tolerance: float, reach: Floats, values: Floats
) -> int:
    """Add the machine's best sequences at the LP's prices, and return how many, or TOO_LONG.

    `values[machine]` becomes a value that no sequence is under. `reach` remembers how far above the
    grid's value the best sequence lay, since a low limit spares most labels.
    """
    prices, labels = master.bases.dual[0, : master.jobs], pricing.labels
    wanted = min(0.0, master.bases.dual[0, master.jobs + machine])
    lowest = values[machine] = sweep(pricing.data, pricing.windows, pricing.grid, prices, machine)
    if lowest >= wanted - 2 * tolerance:
        return 0
    extra = max(reach[machine], (wanted - lowest) / 256)
    while True:
        limit = min(wanted, lowest + extra)
        complete = explore(pricing, prices, machine, limit)
        least = labels.value[labels.kept[labels.counts[KEPT] - 1]]
        if complete:
            values[machine] = min(least, limit)
        if least <= limit or limit == wanted or not complete:
            break
        extra *= 3
    reach[machine] = 1.25 * (values[machine] - lowest)
    for added in range(min(PER_MACHINE, labels.counts[KEPT])):
        label = labels.kept[labels.counts[KEPT] - 1 - added]
        if labels.value[label] >= wanted - 2 * tolerance:
            return added
        if not _add_label(pricing, master, machine, label):
            return added if added else TOO_LONG
    return min(PER_MACHINE, labels.counts[KEPT])


@inner
def _add_label(pricing: Pricing, master: Master, machine: int, label: int) -> bool:
    """False if the sequence repeats so many jobs that it does not fit in a column."""
    labels, size, step = pricing.labels, 0, label
    while step:
        size, step = size + 1, labels.parent[step]
    if size > pricing.starts.shape[1]:
        return False
    column = begin_column(master)
    for place in range(size - 1, -1, -1):
        master.columns.rows[1 + place, column], label = labels.job[label], labels.parent[label]
    _time_column(pricing, master, column, machine, size)
    return True


@inner
def _time_column(pricing: Pricing, master: Master, column: int, machine: int, size: int) -> None:
    data, windows, memory, rows = pricing.data, pricing.windows, pricing.memory, master.columns.rows
    end, cost, remembered, kept = 0, 0.0, 0, 0
    for place in range(size):
        job = rows[1 + place, column]
        start, time = max(end, windows.earliest[machine, job]), data.processing[machine, job]
        if start <= windows.latest[machine, job] and not remembered & memory.bit[machine, job]:
            remembered = remembered & memory.keeps[machine, job] | memory.bit[machine, job]
            rows[1 + kept, column], pricing.starts[column, kept] = job, start
            end, cost, kept = start + time, cost + start_cost(data, job, time, start), kept + 1
    finish_column(master, column, machine, kept, cost)
