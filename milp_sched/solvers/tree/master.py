"""The LP that mixes sequences so that each job runs once, with a small dense primal simplex.

A general solver would spend most of its time setting up. This one only proposes prices: every bound
is worked out from them afresh. Its rows are the jobs and then the machines. Its first columns let a job
be short, a machine stand empty, and a job be in excess; their costs keep the prices within a box.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel, vectorised

SMALLEST_PIVOT, PRIMAL_TOLERANCE, PERTURBATION = 1e-7, 1e-10, 2e-7
POOL = 4
"""How many sequences are kept for each row."""


class Columns(NamedTuple):
    used: Ints
    size: Ints
    rows: NDArray[np.uint16]
    """By column: the jobs in order, and then the machine's row."""
    starts: Ints
    sign: Floats


class Basis(NamedTuple):
    cost: Floats
    reduced: Floats
    weight: Floats
    """By column, the reference weight of Devex pricing; 0 for a column in the basis."""
    basic: Ints
    amount: Floats
    inverse: Floats
    """By row and place in the basis."""
    dual: Floats
    entering: Floats
    pivot_row: Floats


class Master(NamedTuple):
    columns: Columns
    basis: Basis
    jobs: int


def make_master(machines: int, jobs: int) -> Master:
    rows = jobs + machines
    fixed = rows + jobs
    most = fixed + POOL * rows + 100
    columns = Columns(
        np.zeros(1, dtype=np.int64),
        np.ones(most, dtype=np.int64),
        np.zeros((most, 2 * jobs + 2), dtype=np.uint16),
        np.zeros((most, 2 * jobs + 2), dtype=np.int64),
        np.ones(most),
    )
    columns.rows[:fixed, 0], columns.sign[rows:fixed] = np.arange(fixed) % rows, -1
    basis = Basis(
        cost=np.zeros(most),
        reduced=np.zeros(most),
        weight=np.zeros(most),
        basic=np.arange(rows),
        amount=np.zeros(rows),
        inverse=np.zeros((rows, rows)),
        dual=np.zeros(rows),
        entering=np.zeros(rows),
        pivot_row=np.zeros(rows),
    )
    return Master(columns, basis, jobs)


def clear(master: Master) -> None:
    """Drop all sequences. The right-hand sides are slightly uneven, so that pivots do not stall."""
    basis, rows = master.basis, len(master.basis.basic)
    master.columns.used[0] = rows + master.jobs
    basis.basic[:], basis.inverse[:] = np.arange(rows), np.eye(rows)
    basis.amount[:] = 1 + PERTURBATION * (1 + np.sin(np.arange(rows) ** 2.0))
    basis.weight[:rows], basis.weight[rows:], basis.reduced[:] = 0, 1, 0


def set_box(master: Master, centre: Floats, width: float) -> None:
    cost, rows = master.basis.cost, len(master.basis.basic)
    cost[: master.jobs], cost[rows : rows + master.jobs] = centre + width, width - centre


def outside_box(master: Master) -> float:
    """How much of the solution is shortage or excess."""
    basic, rows = master.basis.basic, len(master.basis.basic)
    return float(master.basis.amount @ ((basic < rows + master.jobs) & (basic % rows < master.jobs)))


@inner
def free_column(master: Master) -> int:
    """Room for a sequence: a new column, or else the least promising one outside the basis."""
    columns, basis = master.columns, master.basis
    chosen, worst = columns.used[0], -np.inf
    if chosen < len(columns.size):
        columns.used[0] += 1
    else:
        for column in range(len(basis.basic) + master.jobs, columns.used[0]):
            if basis.weight[column] and basis.reduced[column] > worst:
                chosen, worst = column, basis.reduced[column]
    basis.reduced[chosen] = 0.0
    return chosen


@kernel
def optimise(columns: Columns, basis: Basis, tolerance: float, most_pivots: int) -> float:
    """Pivot until no reduced cost is under `-tolerance`, and return the objective."""
    _refresh(columns, basis)
    for _ in range(most_pivots):
        column = _choose_column(columns, basis, tolerance)
        place = _choose_place(columns, basis, column) if column >= 0 else -1
        if place < 0:
            break
        _pivot(columns, basis, column, place)
    objective = 0.0
    for place in range(len(basis.basic)):
        objective += basis.cost[basis.basic[place]] * basis.amount[place]
    return objective


@inline
def _product(columns: Columns, column: int, by_row: Floats) -> float:
    total = 0.0
    for row in columns.rows[column, : columns.size[column]]:
        total += by_row[row]
    return total * columns.sign[column]


@vectorised
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@vectorised
def _add(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inner
def _refresh(columns: Columns, basis: Basis) -> None:
    """Correct the duals for changed costs and for drift, and price every column."""
    for _ in range(2):
        for place, column in enumerate(basis.basic):
            basis.entering[place] = basis.cost[column] - _product(columns, column, basis.dual)
        for row in range(len(basis.dual)):
            basis.dual[row] += _dot(basis.inverse[row], basis.entering)
    for column in range(columns.used[0]):
        basis.reduced[column] = basis.cost[column] - _product(columns, column, basis.dual)
        basis.weight[column] = min(basis.weight[column], 1.0)


@inner
def _choose_column(columns: Columns, basis: Basis, tolerance: float) -> int:
    chosen, steepest = -1, 0.0
    for column in range(columns.used[0]):
        reduced, weight = basis.reduced[column], basis.weight[column]
        if reduced < -tolerance and weight and reduced * reduced > steepest * weight:
            chosen, steepest = column, reduced * reduced / weight
    return chosen


@inner
def _choose_place(columns: Columns, basis: Basis, column: int) -> int:
    """Harris's ratio test: the largest pivot among those that nearly block first."""
    entering = basis.entering
    for place in range(len(entering)):
        entering[place] = 0.0
    for row in columns.rows[column, : columns.size[column]]:
        _add(entering, columns.sign[column], basis.inverse[row])
    reach, chosen, largest = np.inf, -1, SMALLEST_PIVOT
    for place in range(len(entering)):
        if entering[place] > SMALLEST_PIVOT:
            reach = min(reach, (basis.amount[place] + PRIMAL_TOLERANCE) / entering[place])
    for place in range(len(entering)):
        if entering[place] > largest and basis.amount[place] <= reach * entering[place]:
            chosen, largest = place, entering[place]
    return chosen


@inner
def _pivot(columns: Columns, basis: Basis, column: int, place: int) -> None:
    entering, pivot_row, pivot = basis.entering, basis.pivot_row, basis.entering[place]
    for row in range(len(pivot_row)):
        pivot_row[row] = basis.inverse[row, place] / pivot
        if abs(pivot_row[row]) > 1e-14:
            _add(basis.inverse[row], -pivot_row[row], entering)
        basis.inverse[row, place] = pivot_row[row]
    step = basis.amount[place] / pivot
    for other in range(len(entering)):
        basis.amount[other] = max(0.0, basis.amount[other] - step * entering[other])
    gain, weight, leaving = basis.reduced[column], basis.weight[column], basis.basic[place]
    _add(basis.dual, gain, pivot_row)
    basis.weight[leaving], basis.weight[column], basis.reduced[leaving] = 1.0, 0.0, 0.0
    basis.basic[place], basis.amount[place] = column, step
    for other in range(columns.used[0]):
        if basis.weight[other]:
            entry = _product(columns, other, pivot_row)
            basis.reduced[other] -= gain * entry
            basis.weight[other] = max(basis.weight[other], entry * entry * weight)
    basis.reduced[column] = 0.0
