"""`after`, resources and the setup crew. Units flow from job to job, as in Artigues et al. (2003)."""

from __future__ import annotations

from itertools import permutations
from typing import Any, NamedTuple

import pyomo.environ as pyo

from milp_sched.models.base import Model
from milp_sched.problems.shop.data import ShopInstance


class Shared(NamedTuple):
    """Something of which jobs hold units, between two of their times."""

    capacity: int
    most: dict[str, int]
    units: dict[str, Any]
    start: Any
    end: Any


def _shared(model: Model, instance: ShopInstance) -> list[Shared]:
    shared = []
    for name, capacity in instance.resources.items():
        units = {job.name: job.uses[name] for job in instance.jobs if job.uses.get(name)}
        shared.append(Shared(capacity, units, units, model.start, model.end))
    if crew := instance.arrays.crew:
        needs = {job: model.needs_setup[job] for job in model.jobs}
        shared.append(Shared(crew, dict.fromkeys(needs, 1), needs, model.setup_start, model.setup_end))
    return [item for item in shared if sum(item.most.values()) > item.capacity]


def add_links(model: Model, instance: ShopInstance, big: Any) -> None:
    model.linked = pyo.ConstraintList()
    add = model.linked.add
    for follower in instance.jobs:
        for leader in follower.after:
            add(model.start[follower.name] >= model.end[leader])
    shared = _shared(model, instance)
    pairs = [(at, *pair) for at, item in enumerate(shared) for pair in permutations(item.most, 2)]
    model._hands_over = pyo.Var(pairs, domain=pyo.Binary)
    model._handed = pyo.Var(pairs, bounds=lambda m, at, a, b: (0, shared[at].most[a]), domain=pyo.Integers)
    for at, a, b in pairs:
        item, hands_over = shared[at], model._hands_over[at, a, b]
        add(item.end[a] - item.start[b] + big * hands_over <= big)
        add(model._handed[at, a, b] <= min(item.most[a], item.most[b]) * hands_over)
    for at, item in enumerate(shared):
        for job, units in item.units.items():
            add(sum(model._handed[at, job, other] for other in item.most if other != job) <= units)
            add(sum(model._handed[at, other, job] for other in item.most if other != job) <= units)
        handed = sum(model._handed[at, a, b] for a, b in permutations(item.most, 2))
        add(sum(item.units.values()) - handed <= item.capacity)


def write_links(model: Model, instance: ShopInstance) -> None:
    """Each job takes what those that have ended gave back, before any fresh unit."""
    for at, item in enumerate(_shared(model, instance)):
        left: dict[str, int] = {}
        for job in sorted(item.most, key=lambda job: item.start[job].value):
            wanted = units = round(pyo.value(item.units[job]))
            for other in left:
                if taken := min(wanted, left[other]) * (item.end[other].value <= item.start[job].value):
                    model._handed[at, other, job].set_value(taken)
                    model._hands_over[at, other, job].set_value(1)
                    wanted, left[other] = wanted - taken, left[other] - taken
            left[job] = units
