"""The interface through which `branch_and_price` gets its paths, and all else that depends on the problem.

A *path* is a timed sequence of jobs on a *kind* of identical machines, and its *value* is its cost less the
prices of its jobs. A pricer searches a set of paths that may be relaxed, such as by letting jobs repeat.

A *region* is the pricer's own record of the paths that a node of the tree still allows, such as a window of
starts for each job, or a network of states. Branching rules and reduced costs make it smaller from parent to
child. The proof rests on three duties of a pricer:

- Its first region holds an optimal schedule, if any beats the *cutoff*, the cost of the best so far.
- It drops a schedule from a region only if that breaks a rule or does not beat the cutoff.
- The least value that it reports for a kind is no more than that of any path in the region.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.tree.master import PackedPaths, make_master
from milp_sched.solvers.tree.rules import Rule
from milp_sched.solvers.tree.visits import Visits


@dataclass(frozen=True)
class PoolParams:
    """Sizes a pricer's master LP."""

    paths_per_row: int = 4
    """How many paths the LP holds for each job and each kind."""
    extra_paths: int = 100
    """How many it holds besides those."""
    visits_per_job: int = 2
    """A path that repeats jobs fits in a column up to this many times the number of jobs, and one more."""


PARAMS = PoolParams()


class Pricer(ABC):
    """One thread's master LP and its source of paths.

    Args:
        machines: By kind, how many machines there are.
        jobs: How many jobs there are.

    Attributes:
        master: The master LP.
        starts: By column and place, the start of that job. A pricer fills it in as it adds paths.
    """

    def __init__(self, machines: Ints, jobs: int) -> None:
        longest = PARAMS.visits_per_job * jobs + 1
        pool = PARAMS.paths_per_row * (jobs + len(machines)) + PARAMS.extra_paths
        self.machines = machines
        self.master = make_master(jobs, machines, longest, pool)
        self.starts = np.zeros((len(self.master.length), longest), dtype=np.int64)

    @abstractmethod
    def region(self) -> Any:
        """Return the present region. It has `nbytes`, and is never changed, since threads share it."""

    @abstractmethod
    def enter(self, region: Any, rules: Sequence[Rule], prices: Floats, cutoff: float) -> bool:
        """Go to the part of `region` that obeys `rules`, and return whether every job has a place there.

        It may also narrow the region with `prices` and `cutoff`.
        """

    @abstractmethod
    def load(self, paths: PackedPaths) -> None:
        """Add paths of an earlier LP to the master, each without the jobs that the region now rules out."""

    @abstractmethod
    def price(self, tolerance: float, values: Floats) -> bool:
        """Solve the pricing problem at the master's dual prices, and add improving paths to the master.

        Args:
            tolerance: The simplex's tolerance. A path improves the LP if its reduced cost is clearly lower.
            values: Is filled with each kind's least value, or a lower bound on it.

        Returns:
            Whether another round can do better, as when a path was added.
        """

    @abstractmethod
    def narrow(self, prices: Floats, values: Floats, cutoff: float) -> None:
        """Drop from the region what only paths beyond `lagrangian.reduced_cost_limit` use.

        `values` has each kind's least value at `prices`.
        """

    @abstractmethod
    def to_plan(self, visits: Visits) -> Any:
        """Round an LP solution to a plan. If the solution is integral, the plan must cost no more."""

    @abstractmethod
    def costs(self, visits: Visits) -> Floats:
        """Return what each visit's job costs at that start, which guides the branching."""

    def prepare(self, run: Run, prices: Floats, suggest: Callable[[Visits], object]) -> Floats:
        """Return better prices for the root, before its first LP. It may `suggest` fractional solutions."""
        return prices

    def tighten(self, visits: Visits) -> bool:
        """Forbid some relaxed paths that the LP's solution uses, and return whether any were forbidden."""
        return False

    def finish(self, run: Run, prices: Floats, cutoff: float) -> tuple[float, Visits | None]:
        """Try to solve the region outright, in place of branching.

        Returns:
            A lower bound for the region, at most `cutoff`, and its best schedule if that beats the cutoff.
            A pricer that does not try, or gives up, returns minus infinity and None.
        """
        return -np.inf, None
