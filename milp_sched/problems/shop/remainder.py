"""What is left of a shop once part of its plan has begun, as a shop of its own.

Each machine is ready when its past work ends, and set up for that work. Every schedule of the remainder,
joined to the past, is a schedule of the whole that keeps the past, and each of those arises so. Each measure
of the two differs by a constant, so a bound carries over.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field, InstanceOf

from milp_sched.problems import setups
from milp_sched.problems.numbers import Floats, from_micro, micro
from milp_sched.problems.parts import part_data
from milp_sched.problems.schema import validate
from milp_sched.problems.shop.commitments import Commitments
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.objective import Level
from milp_sched.problems.shop.past import Past


class Remainder(ShopInstance):
    kept: InstanceOf[Commitments] = Field(default=Commitments(), exclude=True)

    @property
    def commitments(self) -> Commitments:
        return self.kept


def remainder_of(
    shop: ShopInstance, past: Past, homes: Mapping[str, int], levels: Sequence[Level]
) -> Remainder:
    """Some job must be left. `homes` has the old plan's machines, and `levels` may count `moves`."""
    running = _still_binding(shop, past)
    jobs = [job for job in range(len(shop.jobs)) if job not in past.jobs or job in running]
    ready = [max(past.now, micro(at)) for at in shop.ready or [0] * len(shop.machines)]
    last, heads = {}, {}
    for job, work in (past.jobs | {job: past.setups[job] for job in jobs if _is_set_up(past, job)}).items():
        last[work.machine], ready[work.machine] = job, max(past.now, work.end)
        if job in running:
            ready[work.machine] = work.start
        if job in running or job not in past.jobs:
            heads[work.machine] = job
    data = part_data(shop, jobs)
    data.pop("initial_family", None)
    for job, keys in zip(jobs, data["jobs"]):
        keys |= _bound_by_past(shop, past, job, running)
    first = _first_setups(shop, last)
    for machine, job in heads.items():
        first[machine, shop.setup_index[job]] = 0
    kept = Commitments(
        heads=tuple((machine, jobs.index(job)) for machine, job in heads.items()),
        crew_busy=tuple(from_micro(setup.end) for setup in past.setups.values() if setup.end > past.now),
        homes=tuple(homes.get(shop.jobs[job].name, -1) for job in jobs),
        levels=tuple(levels),
    )
    data |= {"ready": list(map(from_micro, ready)), "first_setup": first if shop.families else first[:, jobs]}
    return validate(Remainder, data | {"kept": kept})


def _is_set_up(past: Past, job: int) -> bool:
    return job in past.setups and job not in past.jobs


def _still_binding(shop: ShopInstance, past: Past) -> set[int]:
    """The running jobs that hold a resource, and the last to end if that could be the makespan."""
    ends = {job: work.end for job, work in past.jobs.items() if work.end > past.now}
    running = {job for job in ends if any(shop.jobs[job].uses.values())}
    left = [job for index, job in enumerate(shop.jobs) if index not in past.jobs]
    work = sum(micro(min(filter(None, job.processing))) for job in left)
    if ends and past.now + work // len(shop.machines) < max(ends.values()):
        running.add(max(ends, key=ends.__getitem__))
    return running


def _bound_by_past(shop: ShopInstance, past: Past, job: int, running: set[int]) -> dict[str, Any]:
    own = shop.jobs[job]
    if job in running:
        work = past.jobs[job]
        return {"pin": {"machine": shop.machines[work.machine], "start": from_micro(work.start)}}
    ends = [past.jobs[leader].end for name in own.after if (leader := shop.job_index[name]) in past.jobs]
    keys: dict[str, Any] = {"release": from_micro(max([micro(own.release), *ends]))}
    if job in past.setups and own.pin is None:
        keys["pin"] = {"machine": shop.machines[past.setups[job].machine]}
    return keys


def _first_setups(shop: ShopInstance, last: Mapping[int, int]) -> Floats:
    """By machine, and by family or job."""
    first = np.zeros((len(shop.machines), len(shop.families or shop.jobs)))
    first += 0 if shop.first_setup is None else shop.first_setup
    for machine, initial in enumerate(shop.initial_index):
        before = shop.setup_index[last[machine]] if machine in last else initial
        if before is not None:
            first[machine] = [setups.lookup(shop.setup, machine, before, to) for to in range(first.shape[1])]
    return first
