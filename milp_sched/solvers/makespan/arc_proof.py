"""Close the gap with the arc model's MILP: fix arcs by reduced cost, solve, cut cycles off, repeat."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.solvers.makespan import arcs as arc_model
from milp_sched.solvers.makespan.arcs import Arcs, Network, Relaxation
from milp_sched.solvers.makespan.quick import best_ticks, bound_ticks, prove_ticks, quick_bound
from milp_sched.solvers.matrix import Matrix
from milp_sched.solvers.milp import solve_matrix

FIRST_ARCS, MOST_ARCS = 4_000, 60_000


def arc_bound(run: Run) -> None:
    quick_bound(run)
    if not arc_model.suits(run.instance.ticks):
        run.note("The instance is too large for the arc model, so this is the quick bound.")
        return
    network = Network(run.instance.ticks, best_ticks(run))
    if relaxation := arc_model.relax(run, network):
        prove_by_arcs(run, network, relaxation)


def prove_by_arcs(run: Run, network: Network, relaxation: Relaxation) -> None:
    """Decide ever larger makespans, each on just the arcs that a schedule within it can use."""
    needs = relaxation.bound + relaxation.penalty
    ranked = np.sort(needs[needs < best_ticks(run)])
    size = FIRST_ARCS
    while not run.done:
        affordable = math.floor(ranked[size]) if size < len(ranked) else math.inf
        limit = int(min(best_ticks(run) - 1, max(bound_ticks(run), affordable)))
        arcs = Arcs(*np.nonzero(needs <= limit))
        if len(arcs.job) > MOST_ARCS or not _decide(run, network, arcs, limit):
            return
        size = max(size, 2 * len(arcs.job)) if bound_ticks(run) > limit else size


def _decide(run: Run, network: Network, arcs: Arcs, limit: int) -> bool:
    """One solve for makespans up to `limit`. Returns whether it brought a bound, a schedule or a cut."""
    before = (run.bound, run.ledger.objective, len(network.cuts))
    matrix = _with_counts(network.matrix(arcs, True, bound_ticks(run), limit), network, arcs)
    if network.ticks.release.any():
        matrix = _with_ends(matrix, network, arcs, limit)

    def on_solution(x: Floats) -> None:
        flow = np.rint(x[1 : 1 + len(arcs.job)])
        known = {tuple(cut) for cut in network.cuts}
        cuts = [cut for cut in arc_model.violated_cuts(network, arcs, flow) if tuple(cut) not in known]
        network.cuts += cuts
        run.count("cuts", len(cuts))
        run.offer(_patched(network, arcs.take(flow > 0)))

    def on_bound(bound: Fraction) -> None:
        prove_ticks(run, min(limit + 1, math.ceil(bound * network.scale)))

    run.count("milp_calls")
    if solve_matrix(matrix, run, on_solution=on_solution, on_bound=on_bound).status == "infeasible":
        prove_ticks(run, limit + 1)
    return before != (run.bound, run.ledger.objective, len(network.cuts))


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
    """With each machine's number of jobs as a variable, which is a strong thing to branch on."""
    count, machines = len(arcs.job), network.machines
    jobs_on = sparse.csr_array((np.ones(count), (arcs.machine, 1 + np.arange(count))), (machines, 1 + count))
    matrix = _widened(matrix, np.full(machines, float(network.jobs)), True)
    return matrix.with_rows(sparse.hstack([jobs_on, -sparse.eye_array(machines)]), 0, 0)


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


def _patched(network: Network, chosen: Arcs) -> Sequences:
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
