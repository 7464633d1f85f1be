"""A compact model for jobs in few families: count the changes between families instead of ordering jobs.

    minimise C  with  each job on one machine; and on each machine
      changes into family f = its jobs of f >= changes out of f,  at most one first family,
      processing + sum(setup[e, f] * changes[e, f]) <= C,  and each set of families used is entered

That is an Euler path for each machine, as in the many-visits travelling salesman problem (Cosmadakis and
Papadimitriou, 1984). Every schedule is a solution. Waiting for a release counts only for a first job.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.makespan.arcs import model_scale
from milp_sched.solvers.makespan.decide import decide

MOST_VARIABLES = 100_000
JOBS_PER_FAMILY = 3


def suits(instance: MakespanInstance) -> bool:
    """Whether jobs fall into few groups that share all their setups."""
    ticks = instance.ticks
    (machines, jobs), groups = ticks.processing.shape, int(ticks.group.max()) + 1
    return groups * JOBS_PER_FAMILY <= jobs and machines * (jobs + groups**2) <= MOST_VARIABLES


def prove_by_families(run: Run) -> None:
    model = _Model(run.instance.ticks, model_scale(run.best_steps()))
    while not run.done:
        limit = run.best_steps() - 1
        if not decide(run, model.matrix(run.bound_steps(), limit), limit, model.read, model.cuts):
            return


class _Model:
    """Column 0 is the makespan. The others are found through `runs`, `used` and `changes`."""

    def __init__(self, ticks: Ticks, scale: int) -> None:
        self.ticks, self.scale = ticks, scale
        self.machines, self.jobs = machines, jobs = ticks.processing.shape
        self.families = families = int(ticks.group.max()) + 1
        self.runs = 1 + np.arange(machines * jobs).reshape(machines, jobs)
        self.used = 1 + self.runs.size + np.arange(machines * families).reshape(machines, families)
        count = machines * (families + 1) * families
        self.changes = self.used.max() + 1 + np.arange(count).reshape(machines, families + 1, families)
        """How often one family follows another; the last row is the machine's start."""
        self.width = int(self.changes.max()) + 1
        self.cuts: set[frozenset[int]] = set()
        """Sets of families that a machine must enter from outside if it uses one of them."""

    def matrix(self, lowest: int, highest: int) -> Matrix:
        ticks, runs, used, changes = self.ticks, self.runs, self.used, self.changes
        by_family = np.arange(used.size).reshape(used.shape)
        by_job, machine = np.arange(runs.size).reshape(runs.shape), np.arange(self.machines)[:, None]
        entered = self._rows(by_family[:, None, :], changes)
        jobs_of = self._rows(by_family[:, ticks.group], runs)
        load = self._rows(machine, runs, ticks.processing / self.scale) - self._rows(machine, 0 * machine)
        load += self._rows(machine[:, None], changes, self._setups() / self.scale)
        rules = [
            (self._rows(np.arange(self.jobs), runs), 1, 1),
            (entered - jobs_of, 0, 0),
            (self._rows(by_family[:, :, None], changes[:, :-1]) - jobs_of, -np.inf, 0),
            (self._rows(machine, changes[:, -1]), 0, 1),
            (self._rows(by_job, used[:, ticks.group]) - self._rows(by_job, runs), 0, np.inf),
            (load, -np.inf, 0),
            *((self._entry_rows(cut), 0, np.inf) for cut in self._sets_to_enter()),
        ]
        upper = np.ones(self.width)
        upper[0], upper[runs] = highest / self.scale, ticks.processing > 0
        upper[changes[:, :-1]] = np.bincount(ticks.group, minlength=self.families)
        return Matrix(
            cost=np.eye(1, self.width)[0],
            rows=sparse.vstack([rows for rows, _, _ in rules], format="csr"),
            row_lower=np.concatenate([np.full(rows.shape[0], float(low)) for rows, low, _ in rules]),
            row_upper=np.concatenate([np.full(rows.shape[0], float(high)) for rows, _, high in rules]),
            lower=np.eye(1, self.width)[0] * lowest / self.scale,
            upper=upper,
            integer=np.append(self.scale == 1, np.ones(self.width - 1, dtype=bool)),
            step=Fraction(1, self.scale),
            grid=np.full(self.width, 1 / self.scale),
        )

    def read(self, x: Floats) -> Sequences:
        """The solution as sequences. Parts of a path that hang loose go last, and get a cut."""
        whole = np.rint(x).astype(np.int64)
        sequences = []
        for runs, changes, first in zip(whole[self.runs], whole[self.changes], self.ticks.first_setup):
            graph = nx.MultiDiGraph()
            graph.add_edges_from(
                tuple(pair) for pair in np.argwhere(changes).tolist() for _ in range(changes[*pair])
            )
            jobs = np.flatnonzero(runs)
            waiting = jobs[np.lexsort((-first[jobs], -self.ticks.release[jobs]))]
            queues = {family: waiting[self.ticks.group[waiting] == family].tolist() for family in graph}
            order = []
            for part in sorted(nx.weakly_connected_components(graph), key=max, reverse=True):
                if self.families not in part:
                    self.cuts.add(frozenset(part))
                path = nx.eulerian_path(graph.subgraph(part).copy(), source=max(part))
                order += [queues[family].pop() for _, family in path]
            sequences.append(order)
        return sequences

    def _setups(self) -> Floats:
        ticks, families = self.ticks, self.families
        first = np.full((families, self.machines), np.inf)
        np.minimum.at(first, ticks.group, np.maximum(ticks.first_setup, ticks.release).T)
        first[np.isinf(first)] = 0
        return np.concatenate([ticks.setup[ticks.table, :families, :families], first.T[:, None, :]], axis=1)

    def _sets_to_enter(self) -> list[list[int]]:
        small = [{a, b} for a in range(self.families) for b in range(a + 1) if a == b or self.families <= 12]
        return [sorted(cut) for cut in sorted({*map(frozenset, small), *self.cuts}, key=sorted)]

    def _entry_rows(self, cut: list[int]) -> Any:
        outside = np.setdiff1d(np.arange(self.families + 1), cut)
        rows = np.arange(self.machines * len(cut)).reshape(self.machines, len(cut))
        entries = self.changes[:, outside][:, :, cut].reshape(self.machines, 1, -1)
        return self._rows(rows[:, :, None], entries) - self._rows(rows, self.used[:, cut])

    def _rows(self, row: Ints, column: Ints, value: Floats | float = 1.0) -> Any:
        """A block of rows from arrays that broadcast to one shape."""
        rows, columns, values = (array.ravel() for array in np.broadcast_arrays(row, column, value))
        return sparse.csr_array((values, (rows, columns)), shape=(rows.max() + 1, self.width))
