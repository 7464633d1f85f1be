"""The arc model as a MILP, and its solutions as sequences."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.makespan.arcs import Arcs, Network


def arc_milp(network: Network, arcs: Arcs, lowest: int, highest: int) -> Matrix:
    """For makespans from `lowest` to `highest` ticks. The arcs are the columns after the first."""
    matrix = network.matrix(arcs, True, lowest, highest)
    if network.machines > 1:
        matrix = _with_counts(matrix, network, arcs)
    return _with_ends(matrix, network, arcs, highest) if network.ticks.release.any() else matrix


def _widened(matrix: Matrix, upper: Floats, integer: bool) -> Matrix:
    """With more variables, from 0 to `upper`."""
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


def _with_counts(matrix: Matrix, network: Network, arcs: Arcs) -> Matrix:
    """With each job's machine and each machine's number of jobs as variables to branch on."""
    count = len(arcs.job)
    for key, most in ((arcs.machine * network.jobs + arcs.job, 1), (arcs.machine, network.jobs)):
        kinds, row = np.unique(key, return_inverse=True)
        sums = sparse.csr_array((np.ones(count), (row, 1 + np.arange(count))), (len(kinds), len(matrix.cost)))
        matrix = _widened(matrix, np.full(len(kinds), float(most)), True)
        matrix = matrix.with_rows(sparse.hstack([sums, -sparse.eye_array(len(kinds))]), 0, 0)
    return matrix


def _with_ends(matrix: Matrix, network: Network, arcs: Arcs, limit: int) -> Matrix:
    """With an end for each job, so that waiting for a release counts."""
    ticks, jobs, scale = network.ticks, network.jobs, network.scale
    first_end, each = len(matrix.cost), np.arange(jobs)
    matrix = _widened(matrix, np.full(jobs, limit / scale), False)
    width, length = len(matrix.cost), np.rint(network.length[arcs] * scale)

    def block(values: Floats | float, rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.full(len(rows), values, dtype=float), (rows, columns)), (height, width))

    ends = block(1, each, first_end + each, jobs)
    earliest = np.maximum(length, ticks.release[arcs.job] + ticks.processing[arcs.machine, arcs.job])
    matrix = matrix.with_rows(
        ends - block(earliest / scale, arcs.job, 1 + np.arange(len(length)), jobs), 0, np.inf
    )
    matrix = matrix.with_rows(block(1, each, 0 * each, jobs) - ends, 0, np.inf)
    inner = np.flatnonzero(arcs.before < jobs)
    pairs, row = np.unique(arcs.before[inner] * jobs + arcs.job[inner], return_inverse=True)
    rows, height = np.arange(len(pairs)), len(pairs)
    apart = block(1, rows, first_end + pairs % jobs, height) - block(
        1, rows, first_end + pairs // jobs, height
    )
    return matrix.with_rows(
        apart - block((length[inner] + limit) / scale, row, 1 + inner, height), -limit / scale, np.inf
    )


def patched(network: Network, chosen: Arcs) -> Sequences:
    """The chosen arcs as sequences, with each cycle opened and put in where it adds least."""
    start = network.jobs
    sequences = []
    for machine in range(network.machines):
        own = chosen.take(chosen.machine == machine)
        successor = dict(zip(own.before.tolist(), own.job.tolist()))
        path = _follow(successor, start)
        length = np.pad(np.minimum(network.length[machine], 1e18), ((0, 0), (0, 1)))
        while successor:
            cycle = np.array(_follow(successor, min(successor)))
            lasts, left, right = np.roll(cycle, 1), np.array([start, *path]), np.array([*path, start])
            added = length[np.ix_(left, cycle)] + length[np.ix_(lasts, right)].T
            added -= length[left, right][:, None] + length[lasts, cycle]
            position, head = np.unravel_index(added.argmin(), added.shape)
            path[position:position] = np.roll(cycle, -head).tolist()
        sequences.append(path)
    return sequences


def _follow(successor: dict[int, int], job: int) -> list[int]:
    """Take the chain after `job` out of `successor`."""
    chain = []
    while job in successor:
        job = successor.pop(job)
        chain.append(job)
    return chain
