"""Shows that a large shop has no schedule, by finding a few of its jobs that have none even alone.

Take any schedule, and remove all jobs but those of a *part*, which are jobs that must run. What stays keeps
the releases, deadlines, lags, breaks and resources. It may not keep the rules on which job is next to which,
so the part's shop relaxes those:

- A setup is no longer than the shortest detour by other jobs, and is forbidden only if there is no detour.
- No setup needs the crew or a setter, and where work may not pause, setups take no time.
- A tool is held only while its job runs.

So if CP-SAT finds the part infeasible, the shop is too. The parts tried are the jobs with the least room,
runs of jobs with neighbouring deadlines, one job of each family, and each group that greatest lags tie
together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from milp_sched.problems.numbers import Floats
from milp_sched.problems.parts import part_data
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.dispatching import strong_components
from milp_sched.problems.shop.windows import FOREVER
from milp_sched.run import Ledger, Run, constructed
from milp_sched.solvers.shop import cp


@dataclass(frozen=True)
class PartParams:
    """Sets the sizes of the parts and the effort on each."""

    tightest: tuple[int, ...] = (4, 10, 24)
    """The sizes of the parts that hold the jobs with the least room."""
    neighbours: int = 12
    """The size of the parts whose deadlines follow each other."""
    most_jobs: int = 48
    """The most jobs in a part, once their leaders have joined it."""
    most_groups: int = 250
    """With more setup groups, finding the detours takes too long, and a part has no setups."""
    seconds: float = 0.5
    """The time for one part."""


PARAMS = PartParams()


def refute_by_parts(run: Run) -> None:
    """Try one part after another, until one proves the run's shop infeasible or a schedule turns up."""
    for jobs in _parts(run.instance.arrays):
        if run.done or run.best is not None:
            return
        ledger = Ledger(_relaxed(run, jobs), gap=1)
        trial = replace(run, ledger=ledger).phase(PARAMS.seconds)
        if trial.once(constructed) is None and cp.suits(trial):
            ledger.prove(0)
            cp.prove_by_cp(trial)
        if ledger.infeasible:
            run.ledger.suspects = jobs
            run.prove_infeasible()


def _parts(data: ShopArrays) -> Iterator[list[int]]:
    must_run = np.flatnonzero(~data.optional)
    limited = must_run[data.deadline[must_run] < data.horizon]
    room = data.deadline - data.ticks.release - np.minimum(data.shortest, data.horizon)
    by_room = limited[np.argsort(room[limited], kind="stable")].tolist()
    by_time = limited[np.argsort(data.deadline[limited], kind="stable")].tolist()
    parts = [by_room[:size] for size in PARAMS.tightest]
    if data.has_forbidden:
        parts.append(must_run[np.unique(data.ticks.group[must_run], return_index=True)[1]].tolist())
    parts += _tied_by_lags(data)
    parts += [
        by_time[first : first + PARAMS.neighbours] for first in range(0, len(by_time), PARAMS.neighbours // 2)
    ]
    for part in dict.fromkeys(tuple(sorted(part)) for part in parts if 0 < len(part) <= PARAMS.most_jobs):
        jobs = list(part)
        for job in jobs:  # the list grows, so that the leaders of leaders are met too
            leaders = [leader for leader, _ in data.after.of(job) if leader not in jobs]
            jobs += leaders[: PARAMS.most_jobs - len(jobs)]
        yield sorted(jobs)


def _tied_by_lags(data: ShopArrays) -> list[list[int]]:
    """Return the groups of jobs that lie on a circle of least and greatest lags."""
    leader = data.after.item
    follower = data.after.job
    is_tied = (data.greatest_lag < FOREVER) & ~data.optional[follower]
    if not is_tied.any():
        return []
    tails = np.append(leader, follower[is_tied])
    heads = np.append(follower, leader[is_tied])
    groups: dict[int, list[int]] = {}
    for job, group in enumerate(strong_components(len(data.due), tails, heads).tolist()):
        groups.setdefault(group, []).append(job)
    return [jobs for jobs in groups.values() if len(jobs) > 1]


def _relaxed(run: Run, jobs: list[int]) -> ShopInstance:
    """Return the shop of a part, in which setups are by job."""
    shop = run.instance
    ticks = shop.arrays.ticks
    setup = np.zeros((len(shop.machines), len(jobs) + 1, len(jobs)))
    if ticks.setup.shape[1] <= PARAMS.most_groups:
        groups = ticks.group[jobs]
        detours = run.once(_shortest_setups)[:, np.append(groups, -1)][:, :, groups]
        setup = (
            np.round(detours * float(shop.tick), 6) if shop.pause else np.where(np.isinf(detours), np.inf, 0)
        )
    part = part_data(shop, jobs)
    for key in ("families", "initial_family", "setup_crew", "objective"):
        part.pop(key, None)
    part["breaks"] = [rule for rule in part.get("breaks", ()) if "only" not in rule]
    for job, keys in zip(jobs, part["jobs"]):
        keys |= {"family": None, "skip_cost": None, "tool": None, "uses": shop.jobs[job].needs}
    relaxed = ShopInstance.model_validate(part | {"setup": setup[:, :-1], "first_setup": setup[:, -1]})
    return relaxed.with_times_on_grid([float(shop.tick)])


def _shortest_setups(run: Run) -> Floats:
    """Return the least time between two jobs, directly or by way of others (Floyd and Warshall's algorithm).

    The result is by machine, the group before or last the machine's start, and the group after. It is
    infinite where every way has a forbidden changeover.
    """
    data = run.instance.arrays
    ticks = data.ticks
    first, through = np.full((2, len(ticks.processing), ticks.setup.shape[1]), np.inf)
    np.minimum.at(first.T, ticks.group, np.where(data.forbidden_first, np.inf, ticks.first_setup).T)
    np.minimum.at(through.T, ticks.group, np.where(ticks.processing > 0, ticks.processing, np.inf).T)
    between = np.where(data.forbidden, np.inf, ticks.setup)[ticks.table]
    setup = np.concatenate([between, first[:, None]], axis=1)
    for group in range(setup.shape[2]):
        by_way_of_group = setup[:, :, group, None] + through[:, group, None, None] + setup[:, None, group]
        setup = np.minimum(setup, by_way_of_group)
    return setup
