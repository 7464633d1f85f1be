"""A shop as kernels see it: its times, its calendars, and what a schedule costs the annealing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Indices
from milp_sched.heuristics.rng import Rng, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.shop.plans import Plan
from milp_sched.problems.shop.rates import Rates, level_rates
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner

NEAR_GROUPS = 8
PUSHED, SHORT = 2.0, 0.02
"""For the scale: a factor on the rate of the late jobs, and a short delay as a share of a job."""
WORK_GUIDE, SPAN_GUIDE, NEAR_MISS = 0.4, 0.3, 0.4
"""Shares of the true rates that steer the search where the objective is flat."""
MISS, MOST_MISS = 4.0, 1e15
"""What a job's length past a deadline costs at first, in the scale; and a tick at the most."""


class Plant(NamedTuple):
    processing: Ints
    setup: Ints
    table: Indices
    group: Indices
    first_setup: Ints
    release: Ints
    due: Ints
    deadline: Ints
    opens: Ints
    closes: Ints
    pause: bool
    members: Indices
    """The jobs by group; those of g are from `first_member[g]` to before `first_member[g + 1]`."""
    first_member: Ints
    near: Indices
    """By group, those after which its setup is shortest."""


class Energy(NamedTuple):
    """The levels so far, weighted so that each outweighs the next, and the guides that smooth the last."""

    rates: Rates
    work: float
    """For each tick of setup or processing."""
    span: float
    """For each tick by which a machine ends after the mean."""
    near_miss: float
    """Taken off a late job for each tick by which it is less late than `typical`."""
    typical: float
    scale: float
    """About what a small change for the worse costs."""
    miss: Floats
    """One number, which adapts: the cost of a tick past a deadline."""


def make_plant(instance: ShopInstance) -> Plant:
    data, ticks = instance.arrays, instance.arrays.ticks
    members, present = np.argsort(ticks.group, kind="stable"), np.unique(ticks.group)
    groups = ticks.setup.shape[1]
    setup = np.where(present[:, None] == np.arange(groups), np.inf, ticks.setup.mean(axis=0)[present])
    count = max(1, min(NEAR_GROUPS, len(present) - 1))
    near = np.argpartition(setup, count - 1, axis=0)[:count]
    near = np.take_along_axis(near, np.argsort(np.take_along_axis(setup, near, 0), axis=0, kind="stable"), 0)
    return Plant(
        ticks.processing,
        ticks.setup,
        ticks.table.astype(np.uint32),
        ticks.group.astype(np.uint32),
        ticks.first_setup,
        ticks.release,
        data.due,
        data.deadline,
        data.windows.opens,
        data.windows.closes,
        data.pause,
        members.astype(np.uint32),
        np.searchsorted(ticks.group[members], np.arange(groups + 1)),
        np.ascontiguousarray(present[near].T, dtype=np.uint32),
    )


def has_families(plant: Plant) -> bool:
    return 1 < len(np.unique(plant.group)) <= len(plant.members) / 2


def make_energy(instance: ShopInstance, values: list[int], is_late: Any) -> Energy:
    """`values` has a schedule's value, in steps, at each level up to the one to work on.

    `is_late` tells its late jobs: the more there are, the more a longer setup costs.
    """
    ticks, own = instance.arrays.ticks, level_rates(instance, len(values) - 1)
    machines, typical = len(ticks.processing), float(ticks.processing[ticks.processing > 0].mean())
    setup = float(np.sort(ticks.setup[0], axis=1)[:, : 1 + ticks.setup.shape[1] // 3 + 1].mean())
    delay = float(own.late.mean()) + own.flow + own.late_job / typical + own.makespan / machines
    pushed = PUSHED * (float(own.late @ is_late) + own.flow * len(own.late)) / machines
    scale = max(
        delay * typical
        + pushed * (setup + SHORT * typical)
        + float(own.setup.mean()) * setup
        + float(own.running.std(axis=0, where=ticks.processing > 0).mean()) / 2,
        0.5,
    )
    rates, weight = own, 1.0
    for level in range(len(values) - 2, -1, -1):
        weight = min(weight * (values[level + 1] + 20 * scale), 2.0**44 / (1 + values[level]))
        pairs: Any = zip(rates, level_rates(instance, level))
        rates = Rates._make(mine + weight * theirs for mine, theirs in pairs)
    dearest = float(rates.late.mean()) + rates.flow + rates.makespan + rates.late_job / typical
    return Energy(
        rates=rates,
        work=WORK_GUIDE * delay + SPAN_GUIDE * own.makespan / machines,
        span=SPAN_GUIDE * own.makespan,
        near_miss=NEAR_MISS * own.late_job / typical,
        typical=typical,
        scale=scale,
        miss=np.full(1, MISS * max(scale / typical, dearest, float(rates.setup.mean()))),
    )


def publisher(run: Run, energy: Energy, value: Floats, plan: Callable[[], Plan]) -> Callable[[], None]:
    """Offers the `plan` of a kernel's best `value` once.

    Checking takes time, so not one that is clearly worse.
    """
    offered = np.inf

    def publish() -> None:
        nonlocal offered
        is_new, offered = value[0] < offered, value[0]
        is_compared = run.best is not None and not run.ledger.caps
        if is_new and not (
            is_compared and offered + energy.rates.offset.sum() > run.best_steps() * (1 + 1e-12)
        ):
            run.offer(plan())

    return publish


@inline
def near_group(plant: Plant, rng: Rng, job: int, is_other: bool) -> int:
    """The job's own group; or if `is_other`, or it is alone in that, one after which its setup is short."""
    group = int(np.int64(plant.group[job]))
    if is_other or plant.first_member[group + 1] - plant.first_member[group] == 1:
        return int(np.int64(plant.near[group, int(plant.near.shape[1] * uniform(rng) ** 2)]))
    return group


@inline
def setup_of(plant: Plant, machine: int, before: int, job: int) -> int:
    """`before` is negative for a machine's first job."""
    if before < 0:
        return plant.first_setup[machine, job]
    return plant.setup[plant.table[machine], plant.group[np.uint64(before)], plant.group[job]]


@inner
def work_from(
    opens: Ints, closes: Ints, pause: bool, window: int, time: int, length: int
) -> tuple[int, int, int]:
    """The start, end and last window of work that begins at `time` or as soon after as it can.

    `window` must not open after that start.
    """
    while max(time, opens[window]) + (1 if pause else length) > closes[window]:
        window += 1
    start = time = max(time, opens[window])
    while time + length > closes[window]:
        length, window = length - (closes[window] - time), window + 1
        time = opens[window]
    return start, time + length, window


@inline
def end_after(plant: Plant, machine: int, window: int, free: int, setup: int, job: int) -> tuple[int, int]:
    """The end and window of a job after its setup, on a machine that is free at a time within `window`."""
    length = plant.processing[machine, job]
    end = max(free + setup, plant.release[job]) + length
    if end > plant.closes[machine, window]:
        opens, closes = plant.opens[machine], plant.closes[machine]
        if setup:
            _, free, window = work_from(opens, closes, plant.pause, window, free, setup)
        _, end, window = work_from(opens, closes, plant.pause, window, max(free, plant.release[job]), length)
    return end, window


@inline
def true_cost(plant: Plant, rates: Rates, machine: int, setup: int, job: int, end: int) -> float:
    late = end - plant.due[job]
    cost = rates.flow * end + rates.setup[machine] * setup + rates.running[machine, job]
    return cost + (rates.late[job] * late + rates.late_job if late > 0 else 0.0)


@inline
def guided_cost(plant: Plant, energy: Energy, machine: int, setup: int, job: int, end: int) -> float:
    cost = true_cost(plant, energy.rates, machine, setup, job, end)
    cost += energy.work * (setup + plant.processing[machine, job])
    if energy.near_miss and end > plant.due[job]:
        cost -= energy.near_miss * max(0.0, energy.typical - (end - plant.due[job]))
    return cost + energy.miss[0] * (end - plant.deadline[job]) if end > plant.deadline[job] else cost
