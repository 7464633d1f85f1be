"""The proof by set partitioning: `partition` as far as its LP goes, then `cover` and dives in turn."""

from __future__ import annotations

from itertools import count

from milp_sched.problems.numbers import Floats
from milp_sched.problems.ticks import Ticks
from milp_sched.run import Run
from milp_sched.solvers.makespan import cover
from milp_sched.solvers.makespan.cover import Cover
from milp_sched.solvers.makespan.diving import Diver
from milp_sched.solvers.makespan.partition import PRECISION, Partition
from milp_sched.solvers.tree.search import REFUTED

MOST_JOBS = 600
MOST_ARCS = 6_000_000
MOST_PATHS = 150_000
"""About the most paths that a cover search has a chance to refute."""
STRIDE = 0.005
"""How far above the bound a cover is tried, as a share of it. The effort grows steeply with this."""
FIRST_CALLS = 20
MOST_LEVEL_PROBES = 2


def suits(ticks: Ticks) -> bool:
    machines, jobs = ticks.processing.shape
    return jobs <= MOST_JOBS and machines * jobs**2 <= MOST_ARCS


def path_bound(run: Run) -> None:
    if not suits(run.instance.ticks):
        run.note("The instance is too large for the path bound, so this is the quick bound.")
        return
    partition = Partition(run.instance.ticks, run.best_steps())
    climb(run, partition)
    while not run.done and partition.sharpen():
        climb(run, partition)


def climb(run: Run, partition: Partition) -> None:
    """Raise the bound as far as the LP allows, each guess led by the need of the last.

    With few machines the need can stay at 1 over a wide range. That is no guide, so the range is halved.
    """
    possible, level_probes = run.best_steps(), 0
    guess = 0 if len(partition.pool.end) else int(0.92 * possible)
    while not run.done:
        low, possible = run.bound_steps(), min(possible, run.best_steps())
        if possible - low <= PRECISION * low:
            return
        margin = (possible - low) // 20 if guess else 0
        limit = min(max(guess, low + margin), possible - 1 - margin)
        probe = partition.probe(run, limit)
        if probe.refuted:
            run.prove_steps(limit + 1)
        elif probe.need > 1 + STRIDE and partition.sharpen():
            continue
        else:
            possible = limit
        guess = int(limit * probe.need**partition.pricer.elasticity)
        if not probe.refuted:
            level_probes = level_probes + 1 if probe.need >= 1 - PRECISION else 0
        if level_probes > MOST_LEVEL_PROBES:
            guess = (run.bound_steps() + possible) // 2


def prove_by_paths(run: Run, prices: Floats | None = None) -> None:
    partition = Partition(run.instance.ticks, run.best_steps(), prices)
    climb(run, partition)
    close_gap(run, partition)


def close_gap(run: Run, partition: Partition) -> None:
    """After `climb`, work from both ends in turn, with a growing effort that does not depend on the clock."""
    prover, diver = _Prover(partition), Diver(partition)
    for turn in count():
        calls = int(FIRST_CALLS * 1.4 ** min(turn, 12))
        prover.advance(run, calls)
        if not run.done:
            diver.advance(run, calls // 2 if prover.covers(run.best_steps() - 1) else calls)
        if run.done:
            return


def dive_only(run: Run) -> None:
    """For the search: bound by the LP, which tells the dives what to aim for, and dive until the end."""
    partition = Partition(run.instance.ticks, run.best_steps())
    climb(run, partition)
    diver = Diver(partition)
    while not run.done:
        diver.advance(run, 2 * FIRST_CALLS)


class _Prover:
    """Refutes the makespans just above the bound, one after another, or finds a schedule at one."""

    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self.search: Cover | None = None
        self.limit, self.stride = 0, STRIDE
        self.stuck = partition.pricer.jobs + len(partition.pricer.kinds.first) > cover.MOST_ROWS

    def covers(self, limit: int) -> bool:
        return self.search is not None and self.limit >= limit

    def advance(self, run: Run, calls: int) -> None:
        while calls > 0 and not run.done and not self.stuck:
            if self.search is None or not run.bound_steps() <= self.limit < run.best_steps():
                self._begin(run)
                calls -= FIRST_CALLS // 4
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
        low, self.search = run.bound_steps(), None
        self.limit = min(run.best_steps() - 1, low + int(low * self.stride))
        probe = self.partition.probe(run, self.limit, closeness=0.03)
        if probe.refuted:
            run.prove_steps(self.limit + 1)
            return
        if run.done:
            return
        paths, complete = self.partition.pricer.candidates(run, probe.priced, self.limit, MOST_PATHS)
        if complete:
            # The seed changes, so a search that ended with a gap in its proof is not repeated alike.
            self.search = Cover(paths, probe.priced, seed=run.stats.get("cover_nodes", 0))
        elif not self.partition.sharpen():
            self.stuck = self.limit == low or self.stride < PRECISION
            self.stride /= 3
