"""A compact MILP for jobs in few families: count the changes between families instead of ordering the jobs.

Jobs of one family have the same setups, so a machine's total setup depends only on how often each family
follows each. With a binary for each job on each machine, and those counts as whole variables:

    minimise C  with each job on one machine, and on each machine
      changes into family f, with the start = its jobs of f,
      changes out of f <= its jobs of f,  and at most one change out of the start,
      processing + sum(setup[e, f] * changes[e, f]) <= C,
      a set of families is entered from outside if one of them is used

The changes then form an Euler path from the machine's start, which is an order of its jobs, as in the
many-visits travelling salesman problem (Cosmadakis and Papadimitriou, 1984). The last rows are listed for
small sets, and added for the others when a solution breaks them.

Every schedule is a solution, so the model's bound holds. Waiting for a release counts only for a first job,
so with releases the proof may end with a gap.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.backends.matrix import Matrix
from milp_sched.solvers.makespan.arcs import model_scale
from milp_sched.solvers.makespan.decide import decide

MOST_PAIRED_FAMILIES = 12
"""With up to so many families, each pair has its row from the start. Each single family always has."""


def prove_by_families(run: Run) -> None:
    """Look for a schedule that beats the run's best, again and again, until there is none or no progress."""
    model = _FamilyModel(run.instance.ticks, model_scale(run.best_steps()))
    while not run.done:
        limit = run.best_steps() - 1
        # This hands in a better schedule or the bound. It is false if it gained neither those nor a new cut.
        if not decide(run, model.matrix(run.bound_steps(), limit), limit, model.read, model.cuts):
            return


class _FamilyModel:
    """The model's columns and cuts. Column 0 is the makespan.

    That is in units of `scale` ticks, which keeps the numbers small enough for the solver's tolerances.
    """

    def __init__(self, ticks: Ticks, scale: int) -> None:
        self.ticks = ticks
        self.scale = scale
        self.machines, self.jobs = ticks.processing.shape
        self.families = int(ticks.group.max()) + 1
        self.width = 1
        self.assigned = self._new_columns(self.machines, self.jobs)
        """By machine and job, the column that says whether the job runs there."""
        self.used = self._new_columns(self.machines, self.families)
        """By machine and family, the column that says whether any of its jobs does."""
        self.changes = self._new_columns(self.machines, self.families + 1, self.families)
        """By machine, family before and family after, the column of that count. The start is a last row."""
        self.cuts: set[frozenset[int]] = set()
        """Sets of families that a machine must enter from outside if it uses one of them."""

    def _new_columns(self, *shape: int) -> Ints:
        """Return the numbers of further columns, as an array of the given shape."""
        columns = self.width + np.arange(math.prod(shape)).reshape(shape)
        self.width += columns.size
        return columns

    def matrix(self, lowest: int, highest: int) -> Matrix:
        """Return the MILP with the cuts so far, for makespans from `lowest` to `highest` ticks."""
        ticks, assigned, used, changes = self.ticks, self.assigned, self.used, self.changes
        # These number the rows of a block that has one for each machine, and perhaps each family or job.
        by_machine = np.arange(self.machines)[:, None]
        by_family = np.arange(used.size).reshape(used.shape)
        by_job = np.arange(assigned.size).reshape(assigned.shape)

        jobs_of_family = self._rows(by_family[:, ticks.group], assigned)
        changes_in = self._rows(by_family[:, None, :], changes)
        changes_out = self._rows(by_family[:, :, None], changes[:, :-1])
        first_families = self._rows(by_machine, changes[:, -1])
        used_less_assigned = self._rows(by_job, used[:, ticks.group]) - self._rows(by_job, assigned)
        makespan = self._rows(by_machine, np.zeros_like(by_machine))
        overrun = self._rows(by_machine, assigned, ticks.processing / self.scale) - makespan
        overrun += self._rows(by_machine[:, None], changes, self._setups() / self.scale)
        rules = [
            (self._rows(np.arange(self.jobs), assigned), 1, 1),
            (changes_in - jobs_of_family, 0, 0),
            (changes_out - jobs_of_family, -np.inf, 0),
            (first_families, 0, 1),
            (used_less_assigned, 0, np.inf),
            (overrun, -np.inf, 0),
            *((self._entry_rows(cut), 0, np.inf) for cut in self._sets_to_enter()),
        ]
        upper = np.ones(self.width)
        upper[0] = highest / self.scale
        upper[assigned] = ticks.processing > 0  # a time of 0 bars the machine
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
        """Return the solution `x` as a schedule. Cycles cut off from the start go last, and get cuts."""
        whole = np.rint(x).astype(np.int64)
        sequences = []
        for assigned, changes, first in zip(
            whole[self.assigned], whole[self.changes], self.ticks.first_setup
        ):
            graph = nx.MultiDiGraph()
            graph.add_edges_from(
                tuple(pair) for pair in np.argwhere(changes).tolist() for _ in range(changes[*pair])
            )
            # Each family's jobs are taken from the end of its queue, so the earliest release comes first.
            jobs = np.flatnonzero(assigned)
            waiting = jobs[np.lexsort((-first[jobs], -self.ticks.release[jobs]))]
            queues = {family: waiting[self.ticks.group[waiting] == family].tolist() for family in graph}
            order = []
            # The start is the node with the highest number. A family is left at most as often as it is
            # entered, so the start's part is an Euler path, and any other part an Euler cycle.
            for part in sorted(nx.weakly_connected_components(graph), key=max, reverse=True):
                if self.families not in part:
                    self.cuts.add(frozenset(part))
                path = nx.eulerian_path(graph.subgraph(part).copy(), source=max(part))
                order += [queues[family].pop() for _, family in path]
            sequences.append(order)
        return sequences

    def _setups(self) -> Floats:
        """Return the ticks of `changes`. From the start, that is the least wait of the family's jobs."""
        ticks, families = self.ticks, self.families
        first = np.full((families, self.machines), np.inf)
        np.minimum.at(first, ticks.group, np.maximum(ticks.first_setup, ticks.release).T)
        first[np.isinf(first)] = 0
        return np.concatenate([ticks.setup[ticks.table, :families, :families], first.T[:, None, :]], axis=1)

    def _sets_to_enter(self) -> list[list[int]]:
        """Return the sets of families that have rows: the small ones, and the cuts."""
        small = [{family} for family in range(self.families)]
        if self.families <= MOST_PAIRED_FAMILIES:
            small += map(set, combinations(range(self.families), 2))
        return [sorted(cut) for cut in sorted({*map(frozenset, small), *self.cuts}, key=sorted)]

    def _entry_rows(self, cut: list[int]) -> Any:
        """Return, by machine and family of `cut`, the changes into the set less that family's use."""
        outside = np.setdiff1d(np.arange(self.families + 1), cut)
        rows = np.arange(self.machines * len(cut)).reshape(self.machines, len(cut))
        entries = self.changes[:, outside][:, :, cut].reshape(self.machines, 1, -1)
        return self._rows(rows[:, :, None], entries) - self._rows(rows, self.used[:, cut])

    def _rows(self, row: Ints, column: Ints, value: Floats | float = 1.0) -> Any:
        """Return a block of sparse rows, from the places and values of its entries, which are broadcast."""
        rows, columns, values = (array.ravel() for array in np.broadcast_arrays(row, column, value))
        return sparse.csr_array((values, (rows, columns)), shape=(rows.max() + 1, self.width))
