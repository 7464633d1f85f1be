"""What branch and price asks of a source of paths."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.solvers.tree.master import (
    PackedPaths,
    make_master,
)
from milp_sched.solvers.tree.rules import Rule
from milp_sched.solvers.tree.visits import Visits

POOL = 4
"""How many paths the master keeps for each row."""


class Pricer(ABC):
    """One thread's master LP and its source of paths. A *region* is its account of what a node allows."""

    def __init__(self, machines: Ints, jobs: int) -> None:
        self.machines = machines
        self.master = make_master(jobs, machines, 2 * jobs + 1, POOL * (jobs + len(machines)) + 100)
        self.starts = np.zeros((len(self.master.length), 2 * jobs + 1), dtype=np.int64)
        """By column, the start of each of its jobs."""

    @abstractmethod
    def region(self) -> Any:
        """The present one. It has `nbytes`, and is never changed."""

    @abstractmethod
    def enter(self, region: Any, rules: Sequence[Rule], prices: Floats, cutoff: float) -> bool:
        """Go to the part of a region that obeys `rules`. False if some job has no place there."""

    @abstractmethod
    def load(self, paths: PackedPaths) -> None:
        """Add what the region allows of these paths to the master."""

    @abstractmethod
    def price(self, tolerance: float, values: Floats) -> bool:
        """Fill in each kind's least value at the master's duals. True if the next round can do better."""

    @abstractmethod
    def narrow(self, prices: Floats, values: Floats, cutoff: float) -> None:
        """Drop from the region what would lift the bound at these prices to `cutoff`."""

    @abstractmethod
    def to_plan(self, visits: Visits) -> Any:
        """A schedule near an LP solution; where that is whole, one that costs no more."""

    @abstractmethod
    def costs(self, visits: Visits) -> Floats:
        """What each visit costs."""

    def prepare(self, run: Run, prices: Floats, suggest: Callable[[Visits], object]) -> Floats:
        """At the root, before any LP: better prices. It may `suggest` fractional solutions."""
        return prices

    def tighten(self, visits: Visits) -> bool:
        """Forbid some relaxed paths that the LP uses. False if there are none, or it does not pay."""
        return False

    def finish(self, run: Run, prices: Floats, cutoff: float) -> tuple[float, Visits | None]:
        """Where it can try all of the region: the least cost there, up to `cutoff`, and its schedule."""
        return -np.inf, None
