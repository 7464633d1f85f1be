"""The rows of the shop's MILP that link machines: `after` with its lags, resources, tools and the setup crew.

Resources follow the flow model of Artigues, Michelon and Reusser (2003). Each holder takes its units fresh,
or from holders that have ended before it begins, and no more fresh units are taken than there are.
"""

from __future__ import annotations

from itertools import permutations
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.models.base import Model, on_grid
from milp_sched.problems.numbers import from_micro
from milp_sched.problems.shop.calendar import END_OF_TIME
from milp_sched.problems.shop.data import ShopInstance


class Holder(NamedTuple):
    """A job's hold on a resource, between two of its times."""

    most: int
    units: Any
    """What it holds: `most`, or nothing if the job or its setup does not happen."""
    start: Any
    end: Any


class Shared(NamedTuple):
    """A resource, or the setup crew."""

    capacity: int
    holders: list[Holder]


def _shared(model: Model, instance: ShopInstance) -> list[Shared]:
    """Return all that is shared and could run short."""
    holders: dict[str, list[Holder]] = {name: [] for name in instance.resources}
    for job in instance.jobs:
        runs = model.runs[job.name]
        end = model.end[job.name]
        for name, units in job.uses.items():
            if units:
                holders[name].append(Holder(units, units * runs, model.start[job.name], end))
        if job.tool is not None:
            holders[job.tool].append(Holder(1, runs, model.tool_start[job.name], end))
    shared = [Shared(instance.resources[name], own) for name, own in holders.items()]
    if crew := instance.arrays.crew:
        setups = [
            Holder(1, model.needs_setup[j], model.setup_start[j], model.setup_end[j]) for j in model.jobs
        ]
        shared.append(Shared(crew, setups))
    return [item for item in shared if sum(holder.most for holder in item.holders) > item.capacity]


def add_links(model: Model, instance: ShopInstance, big: Any) -> None:
    """Add the rows. `big` is the horizon."""
    model.linked = pyo.ConstraintList()
    _add_lags(model, instance, big)
    _add_tools(model, instance, big)
    add = model.linked.add
    shared = _shared(model, instance)
    pairs = [
        (at, *pair) for at, item in enumerate(shared) for pair in permutations(range(len(item.holders)), 2)
    ]
    model._hands_over = pyo.Var(pairs, domain=pyo.Binary)
    model._handed = pyo.Var(
        pairs, bounds=lambda m, at, a, b: (0, shared[at].holders[a].most), domain=pyo.Integers
    )
    for at, a, b in pairs:
        giver = shared[at].holders[a]
        taker = shared[at].holders[b]
        hands_over = model._hands_over[at, a, b]
        add(giver.end - taker.start + big * hands_over <= big)
        add(model._handed[at, a, b] <= min(giver.most, taker.most) * hands_over)
    for at, (capacity, holders) in enumerate(shared):
        places = range(len(holders))
        for own, holder in enumerate(holders):
            add(sum(model._handed[at, own, other] for other in places if other != own) <= holder.units)
            add(sum(model._handed[at, other, own] for other in places if other != own) <= holder.units)
        handed = sum(model._handed[at, a, b] for a, b in permutations(places, 2))
        add(sum(holder.units for holder in holders) - handed <= capacity)


def _add_lags(model: Model, instance: ShopInstance, big: Any) -> None:
    """A job that is left out starts at 0, so only its least lags need lifting."""
    add = model.linked.add
    orders = instance.orders.of_job
    for index, (job, waits) in enumerate(zip(instance.jobs, instance.waits)):
        for wait in waits:
            leader = instance.jobs[wait.leader].name
            lag = model.start[job.name] - model.end[leader]
            least = from_micro(wait.least)
            if instance.arrays.optional[index]:
                add(lag >= least * model.runs[job.name] - big * (1 - model.runs[job.name]))
            else:
                add(lag >= least)
            if wait.most < END_OF_TIME:
                add(lag <= from_micro(wait.most))
            if instance.arrays.optional[wait.leader] and orders[wait.leader] != orders[index]:
                add(model.runs[job.name] <= model.runs[leader])


def _add_tools(model: Model, instance: ShopInstance, big: Any) -> None:
    """`tool_start` is no later than when a job begins to hold its tool. Sooner gains nothing."""
    add = model.linked.add
    model.tool_start = pyo.Var([job.name for job in instance.jobs if job.tool], bounds=(0, big))
    on_grid(model, instance.tick, model.tool_start)
    for job, since in model.tool_start.items():
        add(since <= model.start[job])
        add(since - model.setup_start[job] + big * model.needs_setup[job] <= big)
    if not len(model.tool_start):
        return
    job_at = instance.job_index
    machine_at = instance.machine_index
    for (job, machine), is_first in model.is_first.items():
        if instance.keeps_tool(machine_at[machine], None, job_at[job]):
            add(model.tool_start[job] + big * is_first <= big)
    for (machine, before, job), arc in model.follows.items():
        if instance.keeps_tool(machine_at[machine], job_at[before], job_at[job]):
            add(model.tool_start[job] - model.end[before] + big * arc <= big)


def write_links(model: Model, instance: ShopInstance) -> None:
    """Set the flows. Each holder takes what those that have ended gave back, before any fresh unit."""
    for at, (_, holders) in enumerate(_shared(model, instance)):
        left: dict[int, int] = {}
        for own, holder in sorted(enumerate(holders), key=lambda pair: pair[1].start.value):
            wanted = units = round(pyo.value(holder.units))
            for other, spare in left.items():
                if holders[other].end.value <= holder.start.value and (taken := min(wanted, spare)):
                    model._handed[at, other, own].set_value(taken)
                    model._hands_over[at, other, own].set_value(1)
                    wanted -= taken
                    left[other] -= taken
            left[own] = units
