"""Find better schedules with the set-partitioning LP. Nothing here proves anything.

A dive fixes the paths that the LP uses most, prices the remaining jobs anew, and repeats until
few enough are left for a cover search over the most promising paths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import part_of
from milp_sched.run import Run
from milp_sched.solvers.makespan.cover import Cover
from milp_sched.solvers.makespan.partition import Partition, Probe
from milp_sched.solvers.makespan.pricing import Paths

COVER_JOBS, LEAST_COVER_JOBS = 110, 20
COVER_SIZE = 650
"""A dive ends at COVER_JOBS jobs or fewer: mostly when the jobs times their number per machine reach this."""
FIXED_SHARE = 0.1
PATHS = 30_000
DETOURS = 3
CLOSENESS = 0.1
FIRST_AMBITION, LEAST_AMBITION = 0.25, 0.02
"""The share of the gap that a dive tries to close. It halves with each failure."""


class _Rest(NamedTuple):
    """What is left to schedule, with its jobs and machines in the numbering of the whole."""

    partition: Partition
    probe: Probe
    jobs: Ints
    machines: Ints
    fixed: dict[int, list[int]]


class Diver:
    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self.pricer = partition.pricer
        self.limit = -1
        self.trail: list[_Rest] = []
        self.dives = 0
        self.ambition = FIRST_AMBITION
        self.cover_jobs: float = COVER_JOBS
        """It falls whenever too many paths are as good as the best to be listed."""

    def advance(self, run: Run, calls: int) -> None:
        """Dive for less than the best makespan until one dive fails. Its cover search gets `calls`."""
        while not run.done:
            best = run.best_steps()
            limit = best - 1 - int((best - run.bound_steps() - 1) * self.ambition)
            if limit != self.limit or self.partition.pricer is not self.pricer:
                self.limit, (machines, jobs) = limit, self.partition.ticks.processing.shape
                probe = self.partition.probe(run, limit, CLOSENESS, rough=True)
                self.pricer = self.partition.pricer
                self.trail = [_Rest(self.partition, probe, np.arange(jobs), np.arange(machines), {})]
            self.dives += 1
            run.count("dives")
            if not self._dive(run, np.random.default_rng([run.seed, self.dives]), calls):
                self.ambition = max(LEAST_AMBITION, self.ambition / 2)
                return

    def _dive(self, run: Run, rng: np.random.Generator, calls: int) -> bool:
        del self.trail[1 + int(rng.random() * len(self.trail) * 0.8) :]
        whole = self.trail[0]
        few = min(self.cover_jobs, COVER_SIZE * len(whole.machines) / len(whole.jobs))
        few += (self.cover_jobs - few) * rng.random() ** 3
        while len(self.trail[-1].jobs) > few:
            rest = self.trail[-1]
            if run.done or rest.probe.need > 1 or run.best_steps() <= self.limit:
                return False
            chosen = _most_used(rest, rng)
            if not 0 < len(chosen.end) < len(rest.machines) or (chosen.path >= 0).sum() == len(rest.jobs):
                return False
            self.trail.append(_without(run, rest, chosen, self.limit))
        return self.trail[-1].probe.priced.slack >= 0 and self._finish(run, self.trail[-1], calls)

    def _finish(self, run: Run, rest: _Rest, calls: int) -> bool:
        priced = rest.probe.priced
        paths, _ = rest.partition.pricer.candidates(run, priced, self.limit, PATHS)
        if not len(paths.end):
            self.cover_jobs = min(self.cover_jobs, max(LEAST_COVER_JOBS, 0.7 * len(rest.jobs)))
            return False
        search = Cover(paths, priced, seed=self.dives, most_detours=DETOURS)
        for _ in range(calls):
            if run.done or search.tree.exhausted or run.best_steps() <= self.limit:
                break
            if found := search.advance():
                own = {int(machine): rest.jobs[jobs].tolist() for machine, jobs in zip(rest.machines, found)}
                sequences: Sequences = [jobs for _, jobs in sorted({**rest.fixed, **own}.items())]
                return run.offer(sequences)
        return False


def _most_used(rest: _Rest, rng: np.random.Generator) -> Paths:
    """A few paths, with no job in common and a machine each, that have much weight in the LP's solution."""
    paths, weight = rest.probe.paths, rest.probe.weight
    order = np.argsort(-weight * rng.uniform(0.8, 1, len(weight)))[: np.count_nonzero(weight > 1e-6)]
    paths = paths.take(order).without_repeats()
    chosen: list[int] = []
    taken: set[int] = set()
    free = rest.partition.pricer.kinds.size.copy()
    for index, (kind, path) in enumerate(zip(paths.kind.tolist(), paths.path)):
        jobs = set(path[path >= 0].tolist())
        if len(chosen) < max(1, round(FIXED_SHARE * len(rest.machines))) and free[kind] and not jobs & taken:
            chosen.append(index)
            taken |= jobs
            free[kind] -= 1
    return paths.take(chosen)


def _without(run: Run, rest: _Rest, chosen: Paths, limit: int) -> _Rest:
    """The smaller problem that `chosen` leaves, solved from the prices and paths of the larger."""
    old = rest.partition
    jobs = np.setdiff1d(np.arange(len(rest.jobs)), chosen.path)
    free = [old.pricer.kinds.machines(kind) for kind in range(len(old.pricer.kinds.first))]
    used = [free[kind].pop() for kind in chosen.kind]
    machines = np.setdiff1d(np.arange(len(rest.machines)), used)
    partition = Partition(part_of(old.ticks, machines, jobs), limit, old.price[jobs])
    kinds = np.full(len(free), -1)
    kinds[old.pricer.kinds.of_machine[machines]] = partition.pricer.kinds.of_machine
    partition.pool = _renumbered(rest.probe.paths, jobs, kinds, partition.pricer.width)
    fixed = {int(rest.machines[i]): rest.jobs[path[path >= 0]].tolist() for i, path in zip(used, chosen.path)}
    probe = partition.probe(run, limit, CLOSENESS, rough=True)
    return _Rest(partition, probe, rest.jobs[jobs], rest.machines[machines], {**rest.fixed, **fixed})


def _renumbered(paths: Paths, jobs: Ints, kinds: Ints, width: int) -> Paths:
    """The paths of only `jobs`, by place in those, that fit in `width`. A kind that is gone has -1."""
    known = (np.isin(paths.path, jobs) | (paths.path < 0)).all(axis=1)
    paths = paths.take(known & (kinds[paths.kind] >= 0) & ((paths.path >= 0).sum(axis=1) <= width))
    path = np.where(paths.path < 0, -1, np.searchsorted(jobs, paths.path))[:, :width]
    path = np.pad(path, ((0, 0), (0, width - path.shape[1])), constant_values=-1)
    return Paths(kinds[paths.kind], path.astype(np.int16), paths.end)
