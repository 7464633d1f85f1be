"""The arc model for long machines (Fanjul-Peyro, Ruiz and Perea, 2019), and its LP by pricing arcs.

    minimise C  with  x[i, j, k] = 1 if job k follows j, or comes first, on machine i
      each job entered once,  left on a machine only if entered there,  at most one first job,
      sum(length * x[i]) <= C,  and fewer arcs inside a set of jobs than it has members

Every schedule is a solution; waiting for a release counts only for a first job. The bound is the Lagrangian
one that keeps only "entered once", which holds for any duals, and so do the arcs' reduced costs.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks, setups_among
from milp_sched.run import Run
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.backends.trust import succeeded
from milp_sched.solvers.makespan.arc_prices import estimate_prices

MOST_ARCS = 10_000_000
MOST_LP_ROWS = 5_000
"""A larger LP takes longer than its bound is worth; the estimated prices serve alone."""
MOST_CUT_ROUNDS = 10


def suits(ticks: Ticks) -> bool:
    machines, jobs = ticks.processing.shape
    return machines * jobs**2 <= MOST_ARCS


def model_scale(longest: int) -> int:
    """How many ticks make a unit of a model, so that its numbers stay moderate."""
    return 10 ** max(0, len(str(longest)) - 5)


class Arcs(NamedTuple):
    """`before` is the number of jobs for a machine's first job."""

    machine: Ints
    before: Ints
    job: Ints

    def take(self, which: Any) -> Arcs:
        return Arcs(self.machine[which], self.before[which], self.job[which])


class Network:
    """All arcs, their lengths, and the rows that any set of them has in the LP and the MILP.

    The rows: each job is entered once; it is left on a machine only if entered there; each machine
    has at most one first job; and its load is at most the makespan, which is column 0.
    """

    def __init__(self, ticks: Ticks, longest: int) -> None:
        self.ticks = ticks
        self.machines, self.jobs = machines, jobs = ticks.processing.shape
        self.scale = model_scale(longest)
        self.length = np.empty((machines, jobs + 1, jobs))
        for machine, processing in enumerate(ticks.processing):
            first = np.maximum(ticks.first_setup[machine], ticks.release)
            length = np.vstack([setups_among(ticks, machine, np.arange(jobs)), first]) + processing
            usable = (processing > 0) & np.append(processing > 0, True)[:, None] & (length <= longest)
            np.fill_diagonal(usable, False)
            self.length[machine] = np.where(usable, length / self.scale, np.inf)
        self.leaving_rows, self.load_rows = jobs, jobs + machines * (jobs + 1)
        self.row_count = self.load_rows + machines
        self.cuts: list[Ints] = []
        """Sets of jobs, each with fewer arcs inside it than it has members."""

    def columns(self, arcs: Arcs) -> Any:
        leaving = self.leaving_rows + arcs.machine * (self.jobs + 1)
        rows = np.concatenate(
            [arcs.job, leaving + arcs.job, leaving + arcs.before, self.load_rows + arcs.machine]
        )
        ones = np.ones(len(arcs.job))
        values = np.concatenate([ones, -ones, ones, self.length[arcs]])
        own = sparse.csc_array(
            (values, (rows, np.tile(np.arange(len(ones)), 4))), (self.row_count, len(ones))
        )
        return sparse.vstack([own, self.cut_rows(self.cuts, arcs)])

    def cut_rows(self, cuts: list[Ints], arcs: Arcs) -> Any:
        members = np.zeros((len(cuts), self.jobs + 1), dtype=bool)
        for row, cut in enumerate(cuts):
            members[row, cut] = True
        return sparse.csr_array(members[:, arcs.before] & members[:, arcs.job], dtype=float)

    def cut_off(self, arcs: Arcs, flow: Floats) -> list[Ints]:
        """Add and return new cuts that `flow` breaks, from the cycles of the arcs that carry much of it."""
        import networkx as nx

        found = set()
        for least in (0.9, 0.45, 0.2, 1e-6):
            heavy = arcs.take(flow > least)
            graph = nx.DiGraph(list(zip(heavy.before.tolist(), heavy.job.tolist())))
            found |= {frozenset(jobs) for jobs in nx.strongly_connected_components(graph) if len(jobs) > 1}
        found -= {frozenset(cut.tolist()) for cut in self.cuts}
        cuts = [np.array(jobs) for jobs in sorted(map(sorted, found))]
        broken = [
            cut for cut, inside in zip(cuts, self.cut_rows(cuts, arcs) @ flow) if inside > len(cut) - 0.99
        ]
        self.cuts += broken
        return broken

    def model_rows(self, cuts: list[Ints], arcs: Arcs) -> tuple[Any, Floats]:
        """`cuts` as rows of the model on `arcs`, and their upper limits."""
        rows = self.cut_rows(cuts, arcs)
        shifted = sparse.csr_array((rows.data, rows.indices + 1, rows.indptr), (len(cuts), rows.shape[1] + 1))
        return shifted, np.array([len(cut) - 1.0 for cut in cuts])

    def row_limits(self) -> tuple[Floats, Floats]:
        leaving = np.tile(np.append(np.zeros(self.jobs), 1), self.machines)
        upper = np.concatenate(
            [np.ones(self.jobs), leaving, np.zeros(self.machines), [len(c) - 1 for c in self.cuts]]
        )
        return np.append(np.ones(self.jobs), np.full(len(upper) - self.jobs, -np.inf)), upper

    def matrix(self, arcs: Arcs, integer: bool, lowest: int, highest: int) -> Matrix:
        """The model on `arcs`, for makespans from `lowest` to `highest` ticks."""
        count, (row_lower, row_upper) = len(arcs.job), self.row_limits()
        makespan = np.zeros((len(row_upper), 1))
        makespan[self.load_rows : self.row_count] = -1
        return Matrix(
            cost=np.append(1.0, np.zeros(count)),
            rows=sparse.hstack([sparse.csr_array(makespan), self.columns(arcs)], format="csr"),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=np.append(lowest / self.scale, np.zeros(count)),
            upper=np.append(highest / self.scale, np.full(count, 1.0 if integer else np.inf)),
            integer=np.append(integer and self.scale == 1, np.full(count, integer)),
            step=Fraction(1, self.scale),
            grid=np.full(count + 1, 1 / self.scale),
        )


class Relaxation(NamedTuple):
    """A schedule has a makespan, in ticks, of at least `bound`, and of `needs[arc]` if it uses that arc."""

    bound: float
    needs: Floats
    price: Floats
    """By job, its dual."""


def relax(run: Run, network: Network, roughly: bool = False) -> Relaxation | None:
    """Solve the LP, adding arcs and cuts as needed. Every round gives a bound; the best is returned.

    `roughly` stops at the estimated prices.
    """
    longest, reduced = run.best_steps(), np.empty_like(network.length)
    best: Relaxation | None = None

    def price(duals: Floats) -> None:
        nonlocal best
        bound, job_prices = _price(network, duals, longest, reduced)
        if best is None or bound > best.bound:
            needs = np.subtract(reduced, reduced.min(axis=(0, 1)), out=best.needs if best else None)
            needs *= network.scale
            needs += bound
            best = Relaxation(bound, needs, job_prices)
            run.prove_steps(min(longest, math.ceil(bound)))

    for prices in estimate_prices(network.length):
        unpriced = np.zeros(len(network.cuts))
        price(-np.concatenate([np.zeros(network.jobs), prices.potential.ravel(), prices.weight, unpriced]))
        if run.done:
            return best
    if roughly or network.row_count > MOST_LP_ROWS:
        return best
    arcs = _first_arcs(run, network, Arcs(*prices.support))
    live = LiveHighs(network.matrix(arcs, False, 0, 2 * longest), options={"solver": "ipx"})
    cut_rounds = 0
    while succeeded(run, answer := live.solve(run.remaining, lambda: run.done)):
        if answer.x is None or answer.duals is None:
            break
        live.highs.setOptionValue("solver", "simplex")
        price(answer.duals)
        reduced[arcs] = np.inf
        fresh = _cheapest_arcs(reduced, -1e-7, 4 * network.jobs)
        if len(fresh.job):
            live.add_columns(np.zeros(len(fresh.job)), network.columns(fresh))
            arcs = Arcs(*map(np.concatenate, zip(arcs, fresh)))
            continue
        cut_rounds += 1
        if cut_rounds > MOST_CUT_ROUNDS or not (cuts := network.cut_off(arcs, answer.x[1:])):
            break
        rows, upper = network.model_rows(cuts, arcs)
        live.add_rows(rows, -np.inf, upper)
        run.count("cuts", len(cuts))
    return best


def _price(network: Network, duals: Floats, longest: int, reduced: Floats) -> tuple[float, Floats]:
    """The Lagrangian bound of any duals, in which each job pays for its cheapest way in; and those prices.

    The reduced costs go to `reduced`. Such an array has up to 80 MB, so none is made on the way.
    """
    jobs, (_, limits) = network.jobs, network.row_limits()
    duals = np.append(duals[:jobs], np.minimum(duals[jobs:], 0))
    leaving = duals[network.leaving_rows : network.load_rows].reshape(network.machines, jobs + 1)
    weight = -duals[network.load_rows : network.row_count]
    shared = np.tile(duals[:jobs], (jobs + 1, 1))
    for cut, dual in zip(network.cuts, duals[network.row_count :]):
        shared[np.ix_(cut, cut)] += dual
    np.multiply((weight + 1e-300)[:, None, None], network.length, out=reduced)
    reduced += leaving[:, None, :jobs]
    reduced -= leaving[:, :, None]
    reduced -= shared
    cheapest = reduced.min(axis=(0, 1))
    total = float(duals @ limits + cheapest.sum()) + min(0.0, 1 - weight.sum()) * longest / network.scale
    noise = 1e-11 * (float(np.abs(duals).sum()) + longest / network.scale)
    return (total - noise) * network.scale, duals[:jobs] + cheapest


def _cheapest_arcs(cost: Floats, below: float, most: int) -> Arcs:
    """Of each job's cheapest way in on each machine, the `most` cheapest that are under `below`."""
    least = cost.min(axis=1)
    order = np.argsort(least, axis=None)[:most]
    machine, job = np.unravel_index(order[least.flat[order] < below], least.shape)
    return Arcs(machine, cost[machine, :, job].argmin(axis=1), job)


def _first_arcs(run: Run, network: Network, promising: Arcs) -> Arcs:
    """With the best schedule's arcs, which make the LP feasible."""
    chosen = np.zeros(network.length.shape, dtype=bool)
    chosen[promising] = True
    for machine, sequence in enumerate(run.best_plan()):
        chosen[machine, [network.jobs, *sequence][: len(sequence)], sequence] = True
    return Arcs(*np.nonzero(chosen))
