"""The arc model of `arcs` as a MILP, and its solutions as sequences.

The model has a binary x for each job that may follow another on a machine, and minimises the makespan C. The
MILP adds two things, and every schedule within the greatest makespan H is still a solution:

- Whole variables for each job's machine and each machine's number of jobs. They are sums of arcs and change
  no bound, but a branch on one splits the solutions far more evenly than a branch on an arc.
- With releases, an end e for each job, in the manner of Miller, Tucker and Zemlin (1960):

      e[k] >= k's earliest end by the arc that enters it,   e[k] <= C,
      e[k] >= e[j] + the arc's length - H * (1 - x) for the arcs from j to k

Until its cuts are complete, a solution may hold cycles. `to_sequences` patches them into the machines' paths
(Karp, 1979), so that every solution gives a schedule.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import NEVER
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.makespan.arcs import ArcModel, Arcs


def arc_milp(model: ArcModel, arcs: Arcs, lowest: int, highest: int) -> Matrix:
    """Return the MILP on `arcs`, for makespans from `lowest` to `highest` ticks.

    Column 0 is the makespan, then come the arcs, and then the added variables.
    """
    matrix = model.matrix(arcs, lowest, highest, integer=True)
    if model.machines > 1:
        matrix = _with_sums(matrix, key=arcs.machine * model.jobs + arcs.job, most=1)
        matrix = _with_sums(matrix, key=arcs.machine, most=model.jobs)
    return _with_ends(matrix, model, arcs, highest) if model.ticks.release.any() else matrix


def _with_variables(matrix: Matrix, upper: Floats, integer: bool) -> Matrix:
    """Return the matrix with more variables, from 0 to `upper`."""
    assert matrix.grid is not None
    count = len(upper)
    return replace(
        matrix,
        cost=np.append(matrix.cost, np.zeros(count)),
        rows=sparse.hstack([matrix.rows, sparse.csr_array((matrix.rows.shape[0], count))], format="csr"),
        lower=np.append(matrix.lower, np.zeros(count)),
        upper=np.append(matrix.upper, upper),
        integer=np.append(matrix.integer, np.full(count, integer)),
        grid=np.append(matrix.grid, np.full(count, matrix.grid[0])),
    )


def _with_sums(matrix: Matrix, key: Ints, most: int) -> Matrix:
    """Return the matrix with a whole variable, up to `most`, for the sum of the arcs that share a `key`."""
    keys, row = np.unique(key, return_inverse=True)
    sums = sparse.csr_array(
        (np.ones(len(key)), (row, 1 + np.arange(len(key)))), (len(keys), len(matrix.cost))
    )
    matrix = _with_variables(matrix, np.full(len(keys), float(most)), integer=True)
    return matrix.with_rows(sparse.hstack([sums, -sparse.eye_array(len(keys))]), 0, 0)


def _with_ends(matrix: Matrix, model: ArcModel, arcs: Arcs, highest: int) -> Matrix:
    """Return the matrix with an end for each job, so that waiting for a release counts."""
    ticks, jobs, scale = model.ticks, model.jobs, model.scale
    each_job = np.arange(jobs)
    end_column = len(matrix.cost) + each_job
    arc_column = 1 + np.arange(len(arcs.job))
    matrix = _with_variables(matrix, np.full(jobs, highest / scale), integer=False)
    width = len(matrix.cost)
    length = np.rint(model.length[arcs] * scale)

    def block(values: Floats | float, rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.full(len(rows), values, dtype=float), (rows, columns)), (height, width))

    ends = block(1, each_job, end_column, jobs)
    earliest = np.maximum(length, ticks.release[arcs.job] + ticks.processing[arcs.machine, arcs.job])
    matrix = matrix.with_rows(ends - block(earliest / scale, arcs.job, arc_column, jobs), 0, np.inf)
    makespan = block(1, each_job, np.zeros_like(each_job), jobs)
    matrix = matrix.with_rows(makespan - ends, 0, np.inf)

    # One row for each pair of jobs serves its arcs on all machines, since at most one of them is used.
    between_jobs = np.flatnonzero(arcs.before < jobs)
    pairs, row = np.unique(arcs.before[between_jobs] * jobs + arcs.job[between_jobs], return_inverse=True)
    each_pair = np.arange(len(pairs))
    later_end = block(1, each_pair, end_column[pairs % jobs], len(pairs))
    earlier_end = block(1, each_pair, end_column[pairs // jobs], len(pairs))
    used = block((length[between_jobs] + highest) / scale, row, arc_column[between_jobs], len(pairs))
    return matrix.with_rows(later_end - earlier_end - used, -highest / scale, np.inf)


def to_sequences(model: ArcModel, chosen: Arcs) -> Sequences:
    """Return the `chosen` arcs as a schedule, with each cycle opened and put in where it adds least."""
    start = model.jobs
    sequences = []
    for machine in range(model.machines):
        own = chosen.take(chosen.machine == machine)
        successor = dict(zip(own.before.tolist(), own.job.tolist()))
        path = _pop_chain(successor, start)
        # Going back to the start is free. Missing arcs get a finite length, so that they can be subtracted.
        length = np.pad(np.minimum(model.length[machine], float(NEVER)), ((0, 0), (0, 1)))
        while successor:
            cycle = np.array(_pop_chain(successor, min(successor)))
            before_in_cycle = np.roll(cycle, 1)
            left = np.array([start, *path])
            right = np.array([*path, start])
            # By the place in the path and the cycle's job that comes first, two arcs come and two go.
            added = length[np.ix_(left, cycle)] + length[np.ix_(before_in_cycle, right)].T
            added -= length[left, right][:, None] + length[before_in_cycle, cycle]
            position, head = np.unravel_index(added.argmin(), added.shape)
            path[position:position] = np.roll(cycle, -head).tolist()
        sequences.append(path)
    return sequences


def _pop_chain(successor: dict[int, int], job: int) -> list[int]:
    """Take the jobs that follow `job` out of `successor`, and return them in order."""
    chain = []
    while job in successor:
        job = successor.pop(job)
        chain.append(job)
    return chain
