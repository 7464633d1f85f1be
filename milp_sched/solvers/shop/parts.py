"""Show that a large shop has no schedule, by a few jobs that have none even alone.

Leave the other jobs out of a schedule. What stays keeps every rule but perhaps the setups, since a detour by
other jobs may be shorter than a setup. So in a part no setup is longer than the shortest detour, none needs
the crew, and where they may not pause there are none.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.parts import part_of
from milp_sched.problems.shop.arrays import ShopArrays
from milp_sched.run import Ledger, Run, constructed
from milp_sched.solvers.shop import cp

TIGHTEST, NEIGHBOURS = (4, 10, 24), 12
"""The parts: so many jobs with the least room, and so many whose deadlines follow each other."""
MOST_GROUPS, TRIAL_SECONDS = 250, 0.5


def refute_by_parts(run: Run) -> None:
    for jobs in _parts(run.instance.arrays):
        if run.done or run.best is not None:
            return
        ledger = Ledger(_relaxed(run, jobs), gap=1)
        trial = replace(run, ledger=ledger).phase(TRIAL_SECONDS)
        if trial.once(constructed) is None and cp.suits(trial):
            ledger.prove(0)
            cp.prove_by_cp(trial)
        if ledger.infeasible:
            run.ledger.suspects = jobs
            run.prove_infeasible()


def _parts(data: ShopArrays) -> Iterator[list[int]]:
    limited = np.flatnonzero(data.deadline < data.horizon)
    shortest = np.where(data.ticks.processing > 0, data.ticks.processing, data.horizon).min(axis=0)
    by_room, by_time = (
        limited[np.argsort(key[limited], kind="stable")].tolist()
        for key in (data.deadline - data.ticks.release - shortest, data.deadline)
    )
    parts = [by_room[:size] for size in TIGHTEST]
    parts += [by_time[first : first + NEIGHBOURS] for first in range(0, len(by_time), NEIGHBOURS // 2)]
    for part in dict.fromkeys(tuple(sorted(part)) for part in parts if part):
        jobs = list(part)
        for job in jobs:
            jobs += [leader for leader, _ in data.after.of(job) if leader not in jobs][
                : 2 * max(TIGHTEST) - len(jobs)
            ]
        yield sorted(jobs)


def _relaxed(run: Run, jobs: list[int]) -> Any:
    shop, ticks = run.instance, run.instance.arrays.ticks
    setup = np.zeros((len(shop.machines), len(jobs) + 1, len(jobs)))
    if shop.pause and ticks.setup.shape[1] <= MOST_GROUPS:
        groups: Ints = ticks.group[jobs]
        setup = np.round(
            run.once(_shortest_setups)[:, np.append(groups, -1)][:, :, groups] * float(shop.tick), 6
        )
    part = part_of(shop, jobs).to_dict()
    for key in ("families", "initial_family", "setup_crew", "objective"):
        part.pop(key, None)
    for job in part["jobs"]:
        job.pop("family", None)
    return type(shop).model_validate(part | {"setup": setup[:, :-1], "first_setup": setup[:, -1]})


def _shortest_setups(run: Run) -> Floats:
    """By machine, the group before or last the machine's start, and the group after (Floyd and Warshall)."""
    ticks = run.instance.arrays.ticks
    first, through = np.full((2, len(ticks.processing), ticks.setup.shape[1]), np.inf)
    np.minimum.at(first.T, ticks.group, ticks.first_setup.T)
    np.minimum.at(through.T, ticks.group, np.where(ticks.processing > 0, ticks.processing, np.inf).T)
    setup = np.concatenate([ticks.setup[ticks.table], first[:, None]], axis=1)
    for group in range(setup.shape[2]):
        setup = np.minimum(
            setup, setup[:, :, group, None] + through[:, group, None, None] + setup[:, None, group]
        )
    return setup
