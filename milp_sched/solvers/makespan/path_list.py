"""Lists of paths, which are the columns of set partitioning. A *path* is one machine's sequence of jobs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems.kinds import Kinds
from milp_sched.problems.numbers import Floats, Int16s, Ints
from milp_sched.problems.sequences import Sequences


class PathList(NamedTuple):
    """Paths, each for one kind of machine. A path's *profit* is the sum of its jobs' prices."""

    kind: Ints
    path: Int16s
    """By path, its jobs in order, padded with -1."""
    end: Ints
    """By path, a time in ticks by which the machine ends it."""

    @property
    def size(self) -> int:
        """The number of paths."""
        return len(self.end)

    def take(self, rows: Any) -> PathList:
        """Return the paths that the NumPy index `rows` selects."""
        return PathList(self.kind[rows], self.path[rows], self.end[rows])

    def profit(self, price: Floats | Ints) -> Any:
        """Return each path's profit, given the `price` of each job."""
        return np.append(price, 0)[self.path].sum(axis=1)

    def best_profit(self, price: Floats | Ints, kinds: int) -> Floats:
        """Return, for each of so many `kinds`, the profit of its best path, or 0 if that is more."""
        best = np.zeros(kinds)
        np.maximum.at(best, self.kind, self.profit(price))
        return best

    def without_repeats(self) -> PathList:
        """Return the paths that hold no job twice. Only a relaxed pricing makes others."""
        ordered = np.sort(self.path, axis=1)
        return self.take(~((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any(axis=1))

    def to_schedule(self, kinds: Kinds, jobs: int) -> Sequences | None:
        """Put each path on a machine of its kind. Return None unless that runs each of the `jobs` once."""
        sequences: Sequences = [[] for _ in kinds.of_machine]
        for kind in range(len(kinds.first)):
            own = self.path[(self.kind == kind) & (self.path[:, 0] >= 0)]
            for machine, path in zip(kinds.machines(kind), own):
                sequences[machine] = path[path >= 0].tolist()
        return sequences if sorted(job for order in sequences for job in order) == list(range(jobs)) else None


def joined(parts: Sequence[PathList]) -> PathList:
    """Return the paths of all `parts`, which must be padded to one width, as one list."""
    return PathList(*(np.concatenate(arrays) for arrays in zip(*parts)))
