"""Find better schedules by diving in the set-partitioning LP. Nothing here proves anything.

That LP (`partition`) mixes *paths*, the sequences that one machine ends by a target makespan, so that each
job runs once. A dive (as in Sadykov et al., 2019) rounds it step by step:

1. Choose a target between the bound and the best makespan, and solve the LP.
2. Fix a few of the paths that it uses most. Take out their jobs and machines, and solve the LP of the rest.
3. Repeat step 2 until few jobs are left. The dive fails if the LP shows that the rest does not fit.
4. List the most promising paths of the rest, and give them to a limited cover search (`cover`).

The next dive for the same target starts from a random depth of the last one. Each failure moves the target
nearer to the best makespan.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import part_of
from milp_sched.run import Run
from milp_sched.solvers.makespan.cover import CoverSearch
from milp_sched.solvers.makespan.partition import PartitionLp, Probe
from milp_sched.solvers.makespan.path_list import PathList


@dataclass(frozen=True)
class DiveParams:
    """The targets, the steps and the end of a dive."""

    first_gap_share: float = 0.25
    """The share of the gap that a dive tries to close. It halves with each failure."""
    least_gap_share: float = 0.02
    """It never falls below this."""
    accuracy: float = 0.1
    """The accuracy to which each LP is solved, as in `PartitionLp.probe`."""
    fixed_share: float = 0.1
    """One step fixes paths for this share of the machines that are left."""
    least_noise: float = 0.8
    """To vary the dives, each path's amount is multiplied by a random number from this to 1."""
    least_amount: float = 1e-6
    """A path with no more than this amount counts as unused."""
    most_kept_share: float = 0.8
    """A dive keeps a random share of the last one's steps, up to this."""
    most_cover_jobs: int = 110
    """The most jobs that are left to the cover search."""
    cover_size: int = 650
    """Most dives go on until the jobs left, times the instance's jobs a machine, are at most this."""
    cover_shrinkage: float = 0.7
    """If the paths of the rest are too many to list, later dives leave at most this share of its jobs."""
    least_cover_jobs: int = 20
    """That never lowers the limit below so many jobs."""
    most_paths: int = 30_000
    """The most paths for the cover search."""
    most_discrepancies: int = 3
    """How often the cover search may take the less promising branch on its way to a node."""


PARAMS = DiveParams()


class _Subproblem(NamedTuple):
    """What is left to schedule at one depth of a dive."""

    lp: PartitionLp
    probe: Probe
    jobs: Ints
    """Its jobs, by their numbers in the instance."""
    machines: Ints
    """Its machines, likewise."""
    fixed: dict[int, list[int]]
    """The sequences of the other machines."""


class Diver:
    """Makes dives in `lp`, and keeps the last one's steps for the next."""

    def __init__(self, lp: PartitionLp) -> None:
        self._lp = lp
        self._pricer = lp.pricer
        self._target = -1
        self._trail: list[_Subproblem] = []
        self._dives = 0
        self._gap_share = PARAMS.first_gap_share
        self._most_cover_jobs: float = PARAMS.most_cover_jobs

    def advance(self, run: Run, calls: int) -> None:
        """Offer `run` ever better schedules until a dive fails. Each cover search gets so many `calls`."""
        while not run.done:
            best = run.best_steps()
            target = best - 1 - int((best - run.bound_steps() - 1) * self._gap_share)
            if target != self._target or self._lp.pricer is not self._pricer:
                self._target = target
                probe = self._lp.probe(run, target, PARAMS.accuracy, rough=True)
                self._pricer = self._lp.pricer
                machines, jobs = self._lp.ticks.processing.shape
                self._trail = [_Subproblem(self._lp, probe, np.arange(jobs), np.arange(machines), fixed={})]
            self._dives += 1
            run.count("dives")
            if not self._dive(run, np.random.default_rng([run.seed, self._dives]), calls):
                self._gap_share = max(PARAMS.least_gap_share, self._gap_share / 2)
                return

    def _dive(self, run: Run, rng: np.random.Generator, calls: int) -> bool:
        """Make one dive, and return whether it found a better schedule."""
        trail = self._trail
        del trail[1 + int(rng.random() * len(trail) * PARAMS.most_kept_share) :]
        cover_jobs = min(
            self._most_cover_jobs, PARAMS.cover_size * len(trail[0].machines) / len(trail[0].jobs)
        )
        # The cube makes a much larger cover search rare.
        cover_jobs += (self._most_cover_jobs - cover_jobs) * rng.random() ** 3
        while len(trail[-1].jobs) > cover_jobs:
            rest = trail[-1]
            if run.done or rest.probe.lp_value > 1 or run.best_steps() <= self._target:
                return False
            chosen = _most_used(rest, rng)
            if not 0 < chosen.size < len(rest.machines) or (chosen.path >= 0).sum() == len(rest.jobs):
                return False
            trail.append(_fix_paths(run, rest, chosen, self._target))
        return trail[-1].probe.priced.slack >= 0 and self._cover(run, trail[-1], calls)

    def _cover(self, run: Run, rest: _Subproblem, calls: int) -> bool:
        """Make step 4, and return whether it found a better schedule."""
        priced = rest.probe.priced
        paths, _ = rest.lp.pricer.list_paths(run, priced, self._target, PARAMS.most_paths)
        if not paths.size:
            fewer = max(PARAMS.least_cover_jobs, PARAMS.cover_shrinkage * len(rest.jobs))
            self._most_cover_jobs = min(self._most_cover_jobs, fewer)
            return False
        search = CoverSearch(paths, priced, seed=self._dives, most_discrepancies=PARAMS.most_discrepancies)
        for _ in range(calls):
            if run.done or search.tree.exhausted or run.best_steps() <= self._target:
                break
            if found := search.advance():
                own = {int(machine): rest.jobs[jobs].tolist() for machine, jobs in zip(rest.machines, found)}
                return run.offer([jobs for _, jobs in sorted((rest.fixed | own).items())])
        return False


def _most_used(rest: _Subproblem, rng: np.random.Generator) -> PathList:
    """Return a few paths that the LP uses much, with no job in common and a machine for each."""
    amount = rest.probe.amount
    order = np.argsort(-amount * rng.uniform(PARAMS.least_noise, 1, len(amount)))
    paths = rest.probe.paths.take(order[: np.count_nonzero(amount > PARAMS.least_amount)]).without_repeats()
    wanted = max(1, round(PARAMS.fixed_share * len(rest.machines)))
    free_machines = rest.lp.pricer.kinds.size.copy()
    chosen: list[int] = []
    taken: set[int] = set()
    for index, (kind, path) in enumerate(zip(paths.kind.tolist(), paths.path)):
        jobs = set(path[path >= 0].tolist())
        if len(chosen) < wanted and free_machines[kind] and not jobs & taken:
            chosen.append(index)
            taken |= jobs
            free_machines[kind] -= 1
    return paths.take(chosen)


def _fix_paths(run: Run, rest: _Subproblem, chosen: PathList, target: int) -> _Subproblem:
    """Return the smaller problem that `chosen` leaves, solved from the prices and paths of the larger."""
    kinds = rest.lp.pricer.kinds
    free = [kinds.machines(kind) for kind in range(len(kinds.first))]
    used = [free[kind].pop() for kind in chosen.kind]
    jobs = np.setdiff1d(np.arange(len(rest.jobs)), chosen.path)
    machines = np.setdiff1d(np.arange(len(rest.machines)), used)
    fixed = {int(rest.machines[i]): rest.jobs[path[path >= 0]].tolist() for i, path in zip(used, chosen.path)}

    lp = PartitionLp(part_of(rest.lp.ticks, machines, jobs), target, rest.lp.price[jobs])
    new_kind = np.full(len(kinds.first), -1)
    new_kind[kinds.of_machine[machines]] = lp.pricer.kinds.of_machine
    lp.pool = _renumbered(rest.probe.paths, jobs, new_kind, lp.pricer.width)
    probe = lp.probe(run, target, PARAMS.accuracy, rough=True)
    return _Subproblem(lp, probe, rest.jobs[jobs], rest.machines[machines], rest.fixed | fixed)


def _renumbered(paths: PathList, jobs: Ints, new_kind: Ints, width: int) -> PathList:
    """Return the paths that the smaller problem can use, in its numbering and padded to its `width`.

    It has only the `jobs`. `new_kind` gives each kind's new number, or -1 if no such machine is left.
    """
    has_its_jobs = (np.isin(paths.path, jobs) | (paths.path < 0)).all(axis=1)
    paths = paths.take(has_its_jobs & (new_kind[paths.kind] >= 0) & ((paths.path >= 0).sum(axis=1) <= width))
    path = np.where(paths.path < 0, -1, np.searchsorted(jobs, paths.path))[:, :width]
    path = np.pad(path, ((0, 0), (0, width - path.shape[1])), constant_values=-1)
    return PathList(new_kind[paths.kind], path.astype(np.int16), paths.end)
