"""The arc model for long machines (Fanjul-Peyro, Ruiz and Perea, 2019).

An *arc* (i, j, k) says that job k comes straight after job j on machine i. A machine's first job comes after
its *start*, which is numbered like one more job. An arc's length is k's setup and processing there.

    minimise C  with a binary x for each arc, and
      each job is entered exactly once,
      it is left on a machine only if it is entered there, and each start is left at most once,
      sum(length * x) on each machine <= C,
      a set of jobs has fewer arcs inside it than it has members

Every schedule is a solution, so the model and its LP bound the makespan. Waiting for a release counts only
for a first job. The last rows are the subtour cuts of Dantzig, Fulkerson and Johnson (1954). There are too
many to list, so `ArcModel.separate` adds those that a solution breaks.

`arc_lp` solves the LP, `arc_milp` adds what the MILP needs, and `arc_proof` makes a proof of the two.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.ticks import Ticks, setups_among
from milp_sched.solvers.backends.matrix import Matrix

MODEL_DIGITS = 5
"""Times are scaled by a power of ten, so that a makespan has at most so many digits before the point."""


@dataclass(frozen=True)
class SeparationParams:
    """How subtour cuts are found."""

    least_flows: tuple[float, ...] = (0.9, 0.45, 0.2, 1e-6)
    """For each of these, cycles are sought among the arcs that have more flow."""
    most_slack: float = 0.99
    """A cut is added if its set's members less the flow inside it are under this. The cut demands 1."""


SEPARATION = SeparationParams()


def model_scale(longest: int) -> int:
    """Return how many ticks make one unit of a model for makespans up to `longest` ticks."""
    return 10 ** max(0, len(str(longest)) - MODEL_DIGITS)


class Arcs(NamedTuple):
    """A list of arcs. It can index any array that is by machine, the job before and the job."""

    machine: Ints
    before: Ints
    """The job before, or the number of jobs for the machine's start."""
    job: Ints

    def take(self, which: Any) -> Arcs:
        """Return the arcs that the NumPy index `which` selects."""
        return Arcs(self.machine[which], self.before[which], self.job[which])


class ArcModel:
    """The lengths of all arcs, the cuts found so far, and the model's matrix on any list of arcs.

    Column 0 is the makespan, and the arcs follow. The rows are in the order of the program above.

    Args:
        ticks: The instance's times.
        longest: The greatest makespan of interest, in ticks. Longer arcs are left out.

    Attributes:
        scale: The ticks in one unit of the model.
        length: By machine, the job before and the job, in those units. It is infinite where there is no arc.
        cuts: The sets of jobs that have a subtour cut.
        first_leaving_row: Where the rows for leaving begin. They are by machine, and then by job or start.
        first_load_row: Where the machines' rows begin.
        first_cut_row: Where the cuts begin.
    """

    def __init__(self, ticks: Ticks, longest: int) -> None:
        machines, jobs = ticks.processing.shape
        self.ticks = ticks
        self.machines = machines
        self.jobs = jobs
        self.scale = model_scale(longest)
        self.length = np.empty((machines, jobs + 1, jobs))
        for machine, processing in enumerate(ticks.processing):
            first = np.maximum(ticks.first_setup[machine], ticks.release)
            length = np.vstack([setups_among(ticks, machine, np.arange(jobs)), first]) + processing
            usable = (processing > 0) & np.append(processing > 0, True)[:, None] & (length <= longest)
            np.fill_diagonal(usable, False)
            self.length[machine] = np.where(usable, length / self.scale, np.inf)
        self.cuts: list[Ints] = []
        self.first_leaving_row = jobs
        self.first_load_row = jobs + machines * (jobs + 1)
        self.first_cut_row = self.first_load_row + machines

    def matrix(self, arcs: Arcs, lowest: int, highest: int, *, integer: bool) -> Matrix:
        """Return the MILP or the LP on `arcs`, for makespans from `lowest` to `highest` ticks."""
        count = len(arcs.job)
        row_lower, row_upper = self.row_limits()
        makespan = np.zeros((len(row_upper), 1))
        makespan[self.first_load_row : self.first_cut_row] = -1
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

    def columns(self, arcs: Arcs) -> Any:
        """Return the columns of `arcs` as a sparse matrix, with their entries in the cuts so far."""
        count = len(arcs.job)
        ones = np.ones(count)
        leaving = self.first_leaving_row + arcs.machine * (self.jobs + 1)
        # An arc enters its job, lets that job be left, leaves the job before, and loads its machine.
        rows = [arcs.job, leaving + arcs.job, leaving + arcs.before, self.first_load_row + arcs.machine]
        values = [ones, -ones, ones, self.length[arcs]]
        places = (np.concatenate(rows), np.tile(np.arange(count), len(rows)))
        own = sparse.csc_array((np.concatenate(values), places), shape=(self.first_cut_row, count))
        return sparse.vstack([own, self._arcs_inside(self.cuts, arcs)])

    def row_limits(self) -> tuple[Floats, Floats]:
        """Return the lower and the upper limits of all rows."""
        leaving = np.tile(np.append(np.zeros(self.jobs), 1), self.machines)
        inside = [len(cut) - 1 for cut in self.cuts]
        upper = np.concatenate([np.ones(self.jobs), leaving, np.zeros(self.machines), inside])
        return np.append(np.ones(self.jobs), np.full(len(upper) - self.jobs, -np.inf)), upper

    def separate(self, arcs: Arcs, flow: Floats) -> list[Ints]:
        """Add to `cuts`, and return, new cuts that the `flow` on `arcs` breaks.

        The candidates are the strongly connected components of the arcs with much flow. For a whole flow
        that finds every cycle, and for a fractional one it is a heuristic.
        """
        import networkx as nx

        found = set()
        for least in SEPARATION.least_flows:
            heavy = arcs.take(flow > least)
            graph = nx.DiGraph(list(zip(heavy.before.tolist(), heavy.job.tolist())))
            found |= {frozenset(jobs) for jobs in nx.strongly_connected_components(graph) if len(jobs) > 1}
        found -= {frozenset(cut.tolist()) for cut in self.cuts}
        cuts = [np.array(jobs) for jobs in sorted(map(sorted, found))]
        flows = self._arcs_inside(cuts, arcs) @ flow
        broken = [cut for cut, inside in zip(cuts, flows) if inside > len(cut) - SEPARATION.most_slack]
        self.cuts += broken
        return broken

    def cut_rows(self, cuts: list[Ints], arcs: Arcs) -> tuple[Any, Floats]:
        """Return `cuts` as sparse rows of the model on `arcs`, and their upper limits."""
        rows = self._arcs_inside(cuts, arcs)
        shifted = sparse.csr_array((rows.data, rows.indices + 1, rows.indptr), (len(cuts), rows.shape[1] + 1))
        return shifted, np.array([len(cut) - 1.0 for cut in cuts])

    def _arcs_inside(self, cuts: list[Ints], arcs: Arcs) -> Any:
        """Return a sparse matrix by cut and arc, with 1 where both of the arc's jobs are in the cut's set."""
        members = np.zeros((len(cuts), self.jobs + 1), dtype=bool)
        for row, cut in enumerate(cuts):
            members[row, cut] = True
        return sparse.csr_array(members[:, arcs.before] & members[:, arcs.job], dtype=float)
