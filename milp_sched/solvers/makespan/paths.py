"""Prove the optimal makespan by set partitioning: choose a sequence for each machine, with every job once.

A *path* is a sequence of jobs that one machine ends by a trial makespan T. A schedule within T exists exactly
if some paths, at most one for each machine, hold each job exactly once. So each T that is refuted raises the
bound past T. The proof has two parts.

1. `raise_bound` finds the least T that the LP relaxation admits. The LP (`partition`) is solved by column
   generation, as in Chen and Powell (1999).
2. `close_gap` works from both ends in turn. From below, it takes a T just above the bound. There the LP's
   duals leave few paths that a schedule could use, so they are all listed (Baldacci, Christofides and
   Mingozzi, 2008), and `cover` finds a schedule among them or refutes T. From above, `diving` looks for
   better schedules.

A job must be covered exactly once and not just at least once. Setups need not obey the triangle inequality,
so a path may take longer when a job is left out.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count

from milp_sched.run import Run
from milp_sched.solvers.makespan import partition
from milp_sched.solvers.makespan.choice import LIMITS, fits_paths
from milp_sched.solvers.makespan.cover import CoverSearch
from milp_sched.solvers.makespan.diving import Diver
from milp_sched.solvers.makespan.partition import PartitionLp
from milp_sched.solvers.tree.search import REFUTED


@dataclass(frozen=True)
class LpBoundParams:
    """How `raise_bound` chooses the makespans to probe."""

    first_share: float = 0.92
    """The first is this share of the best makespan."""
    margin_divisor: int = 20
    """Each keeps one part in so many of the open range away from its ends, so that the range shrinks."""
    doubtful_excess: float = 0.005
    """If a probe's LP value is this far above 1 and yet refutes nothing, the pricing searches longer."""
    most_level_probes: int = 2
    """After more probes in a row with an LP value of 1, the range is halved instead."""


@dataclass(frozen=True)
class GapParams:
    """The effort of `close_gap`, in calls of the cover search, so that it does not depend on the clock."""

    first_calls: int = 20
    """The calls that the proof gets in the first turn, and each dive too."""
    call_growth: float = 1.4
    """The factor on the calls from turn to turn."""
    growing_turns: int = 12
    """The calls stop growing after so many turns."""
    listing_calls: int = 5
    """Solving the LP and listing the paths counts as so many calls."""
    search_dive_calls: int = 40
    """The calls of each dive where there are only dives."""
    first_stride: float = 0.005
    """How far above the bound a cover is tried, as a share of it. The effort grows steeply with this."""
    stride_divisor: int = 3
    """The stride is divided by this whenever it leaves too many paths."""
    accuracy: float = 0.03
    """The accuracy of the LP before a listing. Better prices leave fewer paths."""
    most_paths: int = 150_000
    """About the most paths that a cover search has a chance to refute."""


LP_BOUND = LpBoundParams()
GAP = GapParams()


def path_bound(run: Run) -> None:
    """Raise the bound of `run` to that of the LP, or note that the instance is too large."""
    if not fits_paths(run.instance.ticks):
        run.note("The instance is too large for the path bound, so this is the quick bound.")
        return
    lp = PartitionLp(run.instance.ticks, run.best_steps())
    raise_bound(run, lp)
    while not run.done and lp.search_longer():
        raise_bound(run, lp)


def raise_bound(run: Run, lp: PartitionLp) -> None:
    """Raise the bound of `run` as far as `lp` allows.

    This is a bisection, in which the LP value at one makespan suggests the next. With few machines that value
    can stay at 1 over a wide range. It is then no guide, and the range is halved.
    """
    precision = partition.PARAMS.precision
    high = run.best_steps()  # the least makespan that is known not to be refuted
    level_probes = 0
    # An LP that has been used before is probed at the bound first.
    guess = 0 if lp.pool.size else int(LP_BOUND.first_share * high)
    while not run.done:
        low = run.bound_steps()
        high = min(high, run.best_steps())
        if high - low <= precision * low:
            return
        margin = (high - low) // LP_BOUND.margin_divisor if guess else 0
        limit = min(max(guess, low + margin), high - 1 - margin)
        probe = lp.probe(run, limit)
        if probe.refuted:
            run.prove_steps(limit + 1)
        elif probe.lp_value > 1 + LP_BOUND.doubtful_excess and lp.search_longer():
            continue
        else:
            high = limit
            level_probes = level_probes + 1 if probe.lp_value >= 1 - precision else 0
        if level_probes > LP_BOUND.most_level_probes:
            guess = (run.bound_steps() + high) // 2
        else:
            guess = int(limit * probe.lp_value**lp.pricer.elasticity)


def close_gap(run: Run, lp: PartitionLp) -> None:
    """After `raise_bound` on `lp`, let cover searches and dives take growing turns until `run` is done."""
    prover = _CoverProver(lp)
    diver = Diver(lp)
    for turn in count():
        calls = int(GAP.first_calls * GAP.call_growth ** min(turn, GAP.growing_turns))
        prover.advance(run, calls)
        if not run.done:
            # Dives matter less if the cover search in hand would find any better schedule anyway.
            diver.advance(run, calls // 2 if prover.is_deciding(run.best_steps() - 1) else calls)
        if run.done:
            return


def dive_only(run: Run) -> None:
    """Bound by the LP, which tells the dives what to aim for, and then dive until `run` is done."""
    lp = PartitionLp(run.instance.ticks, run.best_steps())
    raise_bound(run, lp)
    diver = Diver(lp)
    while not run.done:
        diver.advance(run, GAP.search_dive_calls)


class _CoverProver:
    """Refutes the makespans just above the bound, one after another, or finds a schedule at one."""

    def __init__(self, lp: PartitionLp) -> None:
        self.lp = lp
        self.search: CoverSearch | None = None
        self.limit = 0
        """The makespan that `search` decides."""
        self.stride = GAP.first_stride
        self.has_given_up = lp.pricer.jobs + len(lp.pricer.kinds.first) > LIMITS.cover_rows

    def is_deciding(self, limit: int) -> bool:
        """Return whether the search in hand covers all schedules within `limit`."""
        return self.search is not None and self.limit >= limit

    def advance(self, run: Run, calls: int) -> None:
        """Go on for so many `calls` of the cover search."""
        while calls > 0 and not run.done and not self.has_given_up:
            if self.search is None or not run.bound_steps() <= self.limit < run.best_steps():
                self._begin(run)
                calls -= GAP.listing_calls
                continue
            calls -= 1
            if sequences := self.search.advance():
                run.offer(sequences)
            elif self.search.tree.exhausted:
                run.count("cover_nodes", self.search.tree.nodes)
                if self.search.tree.bound == REFUTED:
                    run.prove_steps(self.limit + 1)
                self.search = None

    def _begin(self, run: Run) -> None:
        """Choose the next makespan, and refute it by the LP or set up a search if its paths can be listed."""
        self.search = None
        low = run.bound_steps()
        self.limit = min(run.best_steps() - 1, low + int(low * self.stride))
        probe = self.lp.probe(run, self.limit, accuracy=GAP.accuracy)
        if probe.refuted:
            run.prove_steps(self.limit + 1)
            return
        if run.done:
            return
        paths, is_complete = self.lp.pricer.list_paths(run, probe.priced, self.limit, GAP.most_paths)
        if is_complete:
            # The seed changes, so that a search that ended with a gap in its proof is not repeated alike.
            self.search = CoverSearch(paths, probe.priced, seed=run.stats.get("cover_nodes", 0))
        elif not self.lp.search_longer():
            self.has_given_up = self.limit == low or self.stride < partition.PARAMS.precision
            self.stride /= GAP.stride_divisor
