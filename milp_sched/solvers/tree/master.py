"""The restricted master LP of column generation, which mixes the machines' paths so that each job runs once.

A *path* is a sequence of jobs for one machine, and a *kind* is a set of identical machines. With x[p] for the
amount of path p, and visits[j, p] for how often it holds job j:

    minimise    sum of cost[p] x[p] + high @ shortage - low @ excess
    subject to  sum of visits[j, p] x[p] + shortage[j] - excess[j] = 1     for each job j
                sum of x[p] over the paths of kind k <= machines[k]        for each kind k
                x, shortage, excess >= 0

The shortage and the excess keep each job's dual price from `low` to `high`. That is the box of the boxstep
method (Marsten, Hogan and Blankenship, 1975), which stops the prices from swinging between rounds. They also
make the LP feasible with any set of paths. A solution that uses them is not yet one of the LP without the
box.

For the makespan, the machines on the right side are multiplied by a variable `usage`, which has a cost.

The LP has room for a fixed number of paths, and then a new path replaces the least promising one. It is
solved by `simplex`, and only proposes prices: its objective is never taken as a bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inner, kernel
from milp_sched.solvers.tree import simplex
from milp_sched.solvers.tree.basis import BLOCK, Bases, Columns, make_bases, make_columns

PERTURBATION = 2e-7
"""Each right side is raised by a different amount of about this size, so that pivots do not stall on ties."""
NOT_YET_PRICED = -1e300
"""The reduced cost of a new column, which makes it the last to be replaced."""
TRIAL_LEVEL = 1
"""The basis on which strong branching pivots. The LP's own is at level 0."""

PackedPaths = NDArray[np.uint16]
"""Paths one after another, each as its jobs in order and then its kind's row."""


class Master(NamedTuple):
    """The LP. Its rows are the jobs and then the kinds.

    Its columns are the jobs' shortages, the kinds' slacks, the jobs' excesses, the usage if there is one, and
    then the paths. The entries of a path's column are its kind's row and then its jobs in order.
    """

    columns: Columns
    bases: Bases
    length: Ints
    """By column, how many entries follow the first. For a path, that is the number of its jobs."""
    jobs: int
    first_path: int
    """The column of the first path."""


def make_master(
    jobs: int, machines: Ints, longest: int, pool: int, usage_cost: float | None = None
) -> Master:
    """Return a master LP without paths. Call `clear` before its first use.

    Args:
        jobs: How many jobs there are.
        machines: By kind, how many machines there are.
        longest: The most jobs in a path.
        pool: The most paths in the LP. It must be more than the number of rows.
        usage_cost: The cost of the variable `usage`, or None for an LP without it.
    """
    size = jobs + len(machines)
    all_machines = int(machines.sum())
    usage = size + jobs
    first_path = usage if usage_cost is None else usage + 1
    count = first_path + pool
    sign = np.append(np.ones(size), -np.ones(first_path - size))
    columns = make_columns(count, size, longest=1 + max(longest, all_machines), sign=sign)
    columns.rows[0, :usage] = np.append(np.arange(size), np.arange(jobs))
    length = np.zeros(count, dtype=np.int64)
    right_side = np.append(np.ones(jobs), machines).astype(float)
    if usage_cost is not None:
        # The kinds' rows become `paths - machines * usage <= 0`. A row is listed once for each machine.
        columns.rows[:all_machines, usage] = np.repeat(np.arange(jobs, size), machines)
        columns.cost[usage] = usage_cost
        columns.depth[usage // BLOCK] = all_machines
        length[usage] = all_machines - 1
        right_side[jobs:] = 0
    right_side += PERTURBATION * (1 + np.sin(np.arange(size) ** 2.0))
    bases = make_bases(levels=TRIAL_LEVEL + 1, right_side=right_side, alive=count)
    return Master(columns, bases, length, jobs, first_path)


def clear(master: Master) -> None:
    """Drop all paths, and start from the basis of the shortages and the slacks."""
    bases = master.bases
    bases.alive[0] = master.first_path
    bases.basic[0] = np.arange(len(bases.right_side))
    bases.inverse[0] = np.eye(*bases.inverse[0].shape)
    bases.value[0] = bases.right_side
    bases.dual[0] = 0
    master.columns.devex[:] = 1


def set_box(master: Master, low: Floats, high: Floats) -> None:
    """Keep each job's dual price from `low` to `high`."""
    first_excess = len(master.bases.right_side)
    master.columns.cost[: master.jobs] = high
    master.columns.cost[first_excess : first_excess + master.jobs] = -low


def optimise(master: Master, tolerance: float, pivots: int, level: int = 0) -> tuple[float, bool]:
    """Make up to `pivots` primal pivots. Return the objective, and whether it is optimal to `tolerance`."""
    status = simplex.primal(master.columns, master.bases, level, tolerance, pivots)
    objective = master.columns.cost[master.bases.basic[level]] @ master.bases.value[level]
    return float(objective), status == simplex.OPTIMAL


def amounts(master: Master) -> Floats:
    """Return, by column, its value in the LP's solution."""
    bases = master.bases
    return np.bincount(bases.basic[0], weights=bases.value[0], minlength=bases.alive[0]).astype(float)


def outside_box(master: Master) -> float:
    """Return the solution's total shortage and excess. Where that is positive, the box binds."""
    amount = amounts(master)
    first_excess = len(master.bases.right_side)
    return float(amount[: master.jobs].sum() + amount[first_excess : first_excess + master.jobs].sum())


def paths_in(master: Master, chosen: Ints, width: int) -> tuple[Ints, NDArray[np.int16]]:
    """Return the kinds of the `chosen` columns, and for each a row of its jobs, padded with -1 to `width`."""
    rows = master.columns.rows[: 1 + width, chosen].T.astype(np.int16)
    kinds = rows[:, 0].astype(np.int64) - master.jobs
    return kinds, np.where(rows[:, 1:] < master.jobs, rows[:, 1:], -1)


def pack(master: Master, most: int) -> PackedPaths:
    """Return the `most` paths with the least reduced costs, for another LP to start from."""
    reduced = master.columns.reduced[master.first_path : master.bases.alive[0]]
    chosen = master.first_path + np.argsort(reduced, kind="stable")[:most]
    kinds, jobs = paths_in(master, chosen, width=master.length[chosen].max(initial=0))
    rows = np.column_stack([jobs, master.jobs + kinds])
    return rows[rows >= 0].astype(np.uint16)


@inner
def begin_column(master: Master) -> int:
    """Return a column for a new path: an unused one, or else the nonbasic one with the highest reduced cost.

    The caller writes the path's jobs to `columns.rows[1:, column]`, and then calls `finish_column`.
    """
    columns = master.columns
    alive = master.bases.alive
    chosen = alive[0]
    if chosen < len(columns.cost):
        alive[0] += 1
    else:
        highest = -np.inf
        for column in range(master.first_path, alive[0]):
            is_basic = columns.devex[column] == 0
            if not is_basic and columns.reduced[column] > highest:
                chosen = column
                highest = columns.reduced[column]
    columns.reduced[chosen] = NOT_YET_PRICED
    return chosen


@inner
def finish_column(master: Master, column: int, kind: int, length: int, cost: float) -> None:
    """Complete a column from `begin_column`, to which `length` jobs have been written."""
    columns = master.columns
    columns.rows[0, column] = master.jobs + kind
    columns.cost[column] = cost
    master.length[column] = length

    # Erase what is left of a longer path that had this column before.
    unused = len(master.bases.right_side)
    entry = length + 1
    while columns.rows[entry, column] != unused:
        columns.rows[entry, column] = unused
        entry += 1

    block_start = column - column % BLOCK
    longest = 0
    for other in range(block_start, min(block_start + BLOCK, master.bases.alive[0])):
        longest = max(longest, master.length[other])
    columns.depth[column // BLOCK] = longest + 1


@kernel
def add_paths(master: Master, kind: Ints, path: NDArray[np.int16], cost: float, placed: Ints) -> None:
    """Add paths that all have the same cost.

    Args:
        master: The LP.
        kind: By path, its kind.
        path: By path, a row of its jobs, padded with -1.
        cost: The cost of each.
        placed: Is filled with each path's column.
    """
    for index in range(len(kind)):
        column = begin_column(master)
        placed[index] = column
        length = 0
        while length < path.shape[1] and path[index, length] >= 0:
            master.columns.rows[1 + length, column] = path[index, length]
            length += 1
        finish_column(master, column, kind[index], length, cost)
