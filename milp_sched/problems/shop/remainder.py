"""What is left of a shop once part of its plan has begun, as a shop of its own.

Each machine is ready when its past work ends, and set up for that work. Every schedule of the whole that
keeps the past is a schedule of the remainder joined to that past. Each measure of the two differs by a
constant, so a bound carries over.

Most jobs of the past drop out. Two kinds stay, pinned to their times:

- A running job that holds a resource, or that could end last, stays on its machine.
- A job whose end still matters stays as a *marker*, on a machine of its own where it is in nobody's way. That
  is the leader of a greatest lag, and a job that could give its order or the shop its largest lateness or
  flow.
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
from milp_sched.problems.shop.calendar import END_OF_TIME
from milp_sched.problems.shop.commitments import Commitments
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.objective import Level
from milp_sched.problems.shop.past import Past


class Remainder(ShopInstance):
    """A shop with `Commitments`. Its first machines are those of the whole shop, and the markers' follow."""

    kept: InstanceOf[Commitments] = Field(default=Commitments(), exclude=True)

    @property
    def commitments(self) -> Commitments:
        return self.kept


def remainder_of(
    shop: ShopInstance, past: Past, homes: Mapping[str, int], levels: Sequence[Level]
) -> Remainder:
    """Return the remainder of a shop in which some job has not begun.

    Args:
        shop: The whole shop.
        past: What has begun.
        homes: By job's name, its machine in the old plan.
        levels: The remainder's objective, which may count `moves`.
    """
    running = _still_running(shop, past)
    markers = sorted(_markers(shop, past) - running)
    stays = running.union(markers)
    jobs = [job for job in range(len(shop.jobs)) if job not in past.jobs or job in stays]
    place = {job: index for index, job in enumerate(jobs)}

    # A machine goes on with its running job, or with the job that it is set up for.
    ready = [
        max(past.now, micro(at), past.free_from(machine))
        for machine, at in enumerate(shop.ready or [0] * len(shop.machines))
    ]
    heads = {}
    for job in jobs:
        if job in running:
            heads[past.jobs[job].machine] = job
            ready[past.jobs[job].machine] = past.jobs[job].start
        elif job in past.setups and job not in past.jobs:
            heads[past.setups[job].machine] = job
            ready[past.setups[job].machine] = max(past.now, past.setups[job].end)
    first_setup = _first_setups(shop, past.last)
    for machine, job in heads.items():
        first_setup[machine, shop.setup_index[job]] = 0

    data = part_data(shop, jobs)
    data.pop("initial_family", None)
    data["ready"] = list(map(from_micro, ready))
    data["first_setup"] = first_setup if shop.families else first_setup[:, jobs]
    begun = {shop.orders.of_job[job] for job in (*past.jobs, *past.setups)}
    for job, keys in zip(jobs, data["jobs"]):
        keys |= _bound_by_past(shop, past, job, stays)
        if shop.orders.of_job[job] in begun or not shop.orders.may_be_left_out[shop.orders.of_job[job]]:
            keys.pop("skip_cost", None)
    _add_markers(shop, past, data, {job: data["jobs"][place[job]] for job in markers})

    fitted, barred = _kept_tools(shop, past, [job for job in jobs if job not in stays], heads)
    kept = Commitments(
        heads=tuple((machine, place[job]) for machine, job in heads.items()),
        crew_busy=tuple(from_micro(setup.end) for setup in past.setups.values() if setup.end > past.now),
        fitted=frozenset((machine, place[job]) for machine, job in fitted),
        barred_first=frozenset((machine, place[job]) for machine, job in barred),
        flow_origins=tuple(shop.jobs[job].release for job in jobs),
        homes=tuple(-1 if job in stays else homes.get(shop.jobs[job].name, -1) for job in jobs),
        levels=tuple(levels),
    )
    return validate(Remainder, data | {"kept": kept})


def _still_running(shop: ShopInstance, past: Past) -> set[int]:
    """Return the running jobs that hold a resource, and the last to end if that could be the makespan."""
    ends = {job: work.end for job, work in past.jobs.items() if work.end > past.now}
    running = {job for job in ends if shop.jobs[job].needs}
    left = [
        job
        for index, job in enumerate(shop.jobs)
        if index not in past.jobs and not shop.arrays.optional[index]
    ]
    work = sum(micro(min(filter(None, job.processing))) for job in left)
    if ends and past.now + work // len(shop.machines) < max(ends.values()):
        running.add(max(ends, key=ends.__getitem__))
    return running


def _markers(shop: ShopInstance, past: Past) -> set[int]:
    """Return the jobs of the past whose ends still bear on a rule or on a measure of the objective."""
    left = [job for job in range(len(shop.jobs)) if job not in past.jobs]
    markers = {
        wait.leader for job in left for wait in shop.waits[job] if wait.most < END_OF_TIME
    } & past.jobs.keys()
    measures = {name for level in shop.levels for name in level}

    def term(measure: str, job: int) -> int:
        """What a job of the past adds to a measure, or the least that one which is left can."""
        own = shop.jobs[job]
        end = past.jobs[job].end if job in past.jobs else past.now
        late = 0 if own.due is None else max(0, end - micro(own.due))
        return {
            "makespan": end,
            "max_lateness": late,
            "lateness": late * micro(own.late_cost),
            "late_jobs": min(late, 1),
            "flow": max(0, end - micro(own.release)) * micro(own.flow_cost),
        }[measure]

    def mark_largest(measure: str, begun: Sequence[int], sure_to_run: Sequence[int]) -> None:
        if begun and measure in measures:
            largest = max(begun, key=lambda job: term(measure, job))
            if term(measure, largest) > max((term(measure, job) for job in sure_to_run), default=0):
                markers.add(largest)

    mandatory = [job for job in left if not shop.arrays.optional[job]]
    if not mandatory:
        mark_largest("makespan", list(past.jobs), [])
    mark_largest("max_lateness", list(past.jobs), mandatory)
    for members in shop.orders.jobs:
        if still_to_run := [job for job in members if job not in past.jobs]:
            for measure in ("lateness", "late_jobs", "flow"):
                mark_largest(measure, [job for job in members if job in past.jobs], still_to_run)
    return markers


def _bound_by_past(shop: ShopInstance, past: Past, job: int, stays: set[int]) -> dict[str, Any]:
    """Return the keys of a job of the remainder that the past changes."""
    own = shop.jobs[job]
    if job in stays:
        work = past.jobs[job]
        return {"pin": {"machine": shop.machines[work.machine], "start": from_micro(work.start)}, "after": []}
    ends = [past.jobs[wait.leader].end + wait.least for wait in shop.waits[job] if wait.leader in past.jobs]
    keys: dict[str, Any] = {"release": from_micro(max([micro(own.release), *ends]))}
    if job in past.setups and own.pin is None:
        keys["pin"] = {"machine": shop.machines[past.setups[job].machine]}
    return keys


def _add_markers(
    shop: ShopInstance, past: Past, data: dict[str, Any], markers: dict[int, dict[str, Any]]
) -> None:
    """Give each marker a machine of its own in `data`. It has the breaks of the job's true machine."""
    if not markers:
        return
    count = len(markers)
    for keys in data["jobs"]:
        keys["processing"] = [*keys["processing"], *[None] * count]
    data["machines"] = list(shop.machines)
    data["breaks"] = list(data.get("breaks", ()))
    for job, keys in markers.items():
        true_machine = shop.machines[past.jobs[job].machine]
        name = f"{true_machine} (as it ran {keys['name']})"
        processing = [None] * len(keys["processing"])
        processing[len(data["machines"])] = keys["processing"][past.jobs[job].machine]
        keys |= {"processing": processing, "pin": keys["pin"] | {"machine": name}, "uses": {}, "tool": None}
        data["machines"].append(name)
        data["breaks"] += [
            rule | {"machine": name} for rule in data["breaks"] if rule.get("machine") == true_machine
        ]
    data["ready"] += [0] * count
    data["first_setup"] = np.pad(data["first_setup"], ((0, count), (0, 0)))
    if shop.machine_cost is not None:
        data["machine_cost"] = [*shop.machine_cost, *[0] * count]
    if shop.setup is not None and shop.setup.ndim == 3:
        tables = np.array(data["setup"], dtype=float)
        data["setup"] = np.pad(np.nan_to_num(tables, nan=np.inf, posinf=np.inf), ((0, count), (0, 0), (0, 0)))


def _kept_tools(
    shop: ShopInstance, past: Past, left: Sequence[int], heads: Mapping[int, int]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Return the machines and first jobs that have held their tool all along, and those that cannot have."""
    fitted = [(machine, job) for machine, job in heads.items() if job in left and shop.jobs[job].tool]
    barred: list[tuple[int, int]] = []
    for machine in set(range(len(shop.machines))) - heads.keys():
        for job in left:
            if shop.keeps_tool(machine, past.last.get(machine), job):
                tool = past.held[shop.jobs[job].tool or ""]
                has_stayed = tool.clash_ends(past.free_from(machine), past.now, 1) is None
                (fitted if has_stayed else barred).append((machine, job))
    return fitted, barred


def _first_setups(shop: ShopInstance, last: Mapping[int, int]) -> Floats:
    """Return, by machine and by family or job, the setup after the machine's last job of the past."""
    first = np.zeros((len(shop.machines), len(shop.families or shop.jobs)))
    first += 0 if shop.first_setup is None else shop.first_setup
    for machine, initial in enumerate(shop.initial_index):
        before = shop.setup_index[last[machine]] if machine in last else initial
        if before is not None:
            first[machine] = [setups.lookup(shop.setup, machine, before, to) for to in range(first.shape[1])]
    return first
