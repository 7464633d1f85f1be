"""The restricted master LP of column generation: mix the paths of machines so that each job runs once.

    minimise    sum of cost[p] x[p] + high @ short - low @ excess + usage_cost * usage
    subject to  sum of x[p] over the visits to job j + short[j] - excess[j] = 1
                sum of x[p] over the paths of kind i <= its machines, times usage if that has a cost

`short` and `excess` keep the jobs' dual prices from `low` to `high`: the box of Marsten, Hogan and
Blankenship (1975). The rows are the jobs and then the kinds of machines.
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
PackedPaths = NDArray[np.uint16]
"""Paths one after another, each as its jobs and then its kind's row."""


class Master(NamedTuple):
    """A path's column has its kind's row and then its jobs in order. Level 1 of `bases` is for trials."""

    columns: Columns
    bases: Bases
    length: Ints
    """By column, the number of its jobs."""
    jobs: int
    first_path: int


def make_master(
    jobs: int, machines: Ints, longest: int, pool: int, usage_cost: float | None = None
) -> Master:
    """For so many `machines` of each kind, with room for `pool` paths of up to `longest` jobs.

    It must be cleared before use.
    """
    size, total = jobs + len(machines), int(machines.sum())
    sign = np.repeat([1.0, -1.0], [size, jobs + (usage_cost is not None)])
    count = len(sign) + pool
    columns = make_columns(count, size, 1 + max(longest, total), sign)
    columns.rows[0, : size + jobs] = np.arange(size + jobs) % size
    length, right_side = np.zeros(count, dtype=np.int64), np.append(np.ones(jobs), machines).astype(float)
    if usage_cost is not None:
        columns.rows[:total, size + jobs] = np.repeat(np.arange(jobs, size), machines)
        columns.cost[size + jobs], columns.depth[(size + jobs) // BLOCK] = usage_cost, total
        length[size + jobs], right_side[jobs:] = total - 1, 0
    right_side += PERTURBATION * (1 + np.sin(np.arange(size) ** 2.0))  # so that pivots do not stall
    return Master(columns, make_bases(2, right_side, count), length, jobs, len(sign))


def clear(master: Master) -> None:
    """Drop all paths."""
    bases, size = master.bases, len(master.bases.right_side)
    bases.alive[0], bases.basic[0], bases.inverse[0] = (
        master.first_path,
        np.arange(size),
        np.eye(*bases.inverse[0].shape),
    )
    bases.value[0], bases.dual[0], master.columns.devex[:] = master.bases.right_side, 0, 1


def set_box(master: Master, low: Floats, high: Floats) -> None:
    size = len(master.bases.right_side)
    master.columns.cost[: master.jobs], master.columns.cost[size : size + master.jobs] = high, -low


def optimise(master: Master, tolerance: float, pivots: int, level: int = 0) -> tuple[float, bool]:
    """The objective after up to `pivots`, and whether it is the optimum."""
    status = simplex.primal(master.columns, master.bases, level, tolerance, pivots)
    objective = master.columns.cost[master.bases.basic[level]] @ master.bases.value[level]
    return float(objective), status == simplex.OPTIMAL


def amounts(master: Master) -> Floats:
    """By column, its value in the solution."""
    return np.bincount(master.bases.basic[0], master.bases.value[0], master.bases.alive[0]).astype(float)


def outside_box(master: Master) -> float:
    """How much of the solution is shortage or excess."""
    amount, size = amounts(master), len(master.bases.right_side)
    return float(amount[: master.jobs].sum() + amount[size : size + master.jobs].sum())


def paths_in(master: Master, chosen: Ints, width: int) -> tuple[Ints, NDArray[np.int16]]:
    """The kinds of some columns, and their jobs padded with -1."""
    rows = master.columns.rows[: 1 + width, chosen].T.astype(np.int16)
    return rows[:, 0].astype(np.int64) - master.jobs, np.where(rows[:, 1:] < master.jobs, rows[:, 1:], -1)


def pack(master: Master, most: int) -> PackedPaths:
    """The `most` paths with the least reduced cost."""
    reduced = master.columns.reduced[master.first_path : master.bases.alive[0]]
    chosen = master.first_path + np.argsort(reduced, kind="stable")[:most]
    machine, jobs = paths_in(master, chosen, master.length[chosen].max(initial=0))
    rows = np.column_stack([jobs, master.jobs + machine])
    return rows[rows >= 0].astype(np.uint16)


@inner
def begin_column(master: Master) -> int:
    """Room for a path: a new column, or else the least promising one outside the basis."""
    columns, alive = master.columns, master.bases.alive
    chosen, worst = alive[0], -np.inf
    if chosen < len(columns.cost):
        alive[0] += 1
    else:
        for column in range(master.first_path, alive[0]):
            if columns.devex[column] and columns.reduced[column] > worst:
                chosen, worst = column, columns.reduced[column]
    columns.reduced[chosen] = -1e300  # until it is priced, the last to be replaced
    return chosen


@inner
def finish_column(master: Master, column: int, kind: int, length: int, cost: float) -> None:
    """Complete a column from `begin_column`, whose first `length` jobs have been written."""
    columns, entry, padding = master.columns, length + 1, len(master.bases.right_side)
    columns.rows[0, column], columns.cost[column], master.length[column] = master.jobs + kind, cost, length
    while columns.rows[entry, column] != padding:
        columns.rows[entry, column], entry = padding, entry + 1
    first, longest = column - column % BLOCK, 0
    for other in range(first, min(first + BLOCK, master.bases.alive[0])):
        longest = max(longest, master.length[other])
    columns.depth[column // BLOCK] = longest + 1


@kernel
def add_paths(master: Master, kind: Ints, path: NDArray[np.int16], cost: float, placed: Ints) -> None:
    """Add paths that are padded with -1, and note in `placed` the column of each."""
    for index in range(len(kind)):
        column = placed[index] = begin_column(master)
        length = 0
        while length < path.shape[1] and path[index, length] >= 0:
            master.columns.rows[1 + length, column] = path[index, length]
            length += 1
        finish_column(master, column, kind[index], length, cost)
