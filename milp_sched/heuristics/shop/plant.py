"""A shop as arrays that kernels can read, and the rules that give a job its times on a machine.

Times are whole ticks. Setups are looked up by *group*: a job's family, or the job itself in a shop without
families. A machine's calendar is a list of *windows*, the periods in which it works. The last window never
closes, so every job can be timed, though perhaps after its deadline. A forbidden changeover is a setup that
is longer than the horizon, so it makes its job miss the deadline that every job has there.

Arrays of indices are unsigned, which spares Numba its test for a negative index at each look-up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Indices
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.numbers import Ints
from milp_sched.problems.shop.data import ShopInstance
from milp_sched.problems.ticks import Ticks
from milp_sched.run.jit import inline, inner


class Plant(NamedTuple):
    """The data of a shop that never changes during a search. All threads share it."""

    processing: Ints
    """By machine and job; 0 where the job may not run."""
    shortest: Ints
    """By job, its processing time on its fastest machine."""
    first_option: Ints
    """The machines that may run job j are from `option[first_option[j]]` to before the next job's."""
    option: Ints
    setup: Ints
    """By setup table, the group before and the group after."""
    table: Indices
    """By machine, its setup table."""
    group: Indices
    """By job, its group."""
    first_setup: Ints
    """By machine and job, the setup if the job is the machine's first."""
    release: Ints
    """By job, as are `due` and `deadline`."""
    due: Ints
    deadline: Ints
    opens: Ints
    """By machine and window, when the window begins."""
    closes: Ints
    """By machine and window, when the window ends."""
    pause: bool
    """Whether work may stop for a break and go on after it. If not, it must fit within one window."""
    members: Indices
    """The jobs sorted by group. Those of group g are from `first_member[g]` to before the next group's."""
    first_member: Ints
    near: Indices
    """By group, the other groups after which its setup is shortest, the best first."""


def make_plant(instance: ShopInstance, near_groups: int = 8) -> Plant:
    """Lay out an instance for the kernels. `Plant.near` lists up to `near_groups` groups for each group."""
    data = instance.arrays
    ticks = data.ticks
    members = np.argsort(ticks.group, kind="stable")
    groups = ticks.setup.shape[1]
    setup = np.where(data.forbidden, data.horizon + 1, ticks.setup)
    job_of_option, option = np.nonzero(ticks.processing.T)
    return Plant(
        processing=ticks.processing,
        shortest=data.shortest,
        first_option=np.searchsorted(job_of_option, np.arange(len(members) + 1)),
        option=np.ascontiguousarray(option),
        setup=setup,
        table=ticks.table.astype(np.uint32),
        group=ticks.group.astype(np.uint32),
        first_setup=np.where(data.forbidden_first, data.horizon + 1, ticks.first_setup),
        release=ticks.release,
        due=data.due,
        deadline=data.deadline,
        opens=data.windows.opens,
        closes=data.windows.closes,
        pause=data.pause,
        members=members.astype(np.uint32),
        first_member=np.searchsorted(ticks.group[members], np.arange(groups + 1)),
        near=_best_predecessors(ticks._replace(setup=setup), near_groups),
    )


def _best_predecessors(ticks: Ticks, most: int) -> Indices:
    """Return `Plant.near`, from the mean of the setup tables. Only groups that have jobs are listed."""
    present = np.unique(ticks.group)
    is_same = present[:, None] == np.arange(ticks.setup.shape[1])
    setup = np.where(is_same, np.inf, ticks.setup.mean(axis=0)[present])
    count = max(1, min(most, len(present) - 1))
    shortest = np.argpartition(setup, count - 1, axis=0)[:count]
    order = np.argsort(np.take_along_axis(setup, shortest, axis=0), axis=0, kind="stable")
    shortest = np.take_along_axis(shortest, order, axis=0)
    return np.ascontiguousarray(present[shortest].T, dtype=np.uint32)


def has_families(plant: Plant) -> bool:
    """Return whether there are several groups, with at least two jobs each on average."""
    return 1 < len(np.unique(plant.group)) <= len(plant.members) / 2


def has_long_changeovers(plant: Plant, share: float) -> bool:
    """Return whether there are families whose median changeover is at least this share of a mean job."""
    if not has_families(plant):
        return False
    present = np.unique(plant.group)
    changeovers = plant.setup[:, present][:, :, present][:, ~np.eye(len(present), dtype=bool)]
    return bool(np.median(changeovers) >= share * plant.shortest.mean())


@inline
def signed(index: int) -> int:
    """Return an entry of an unsigned array as a signed integer, so that it can share a variable with -1."""
    return int(np.int64(index))


@inline
def near_group(plant: Plant, rng: Rng, job: int, is_other: bool) -> int:
    """Draw a group that `job` could follow with a short setup.

    That is its own group, unless `is_other` is set or the job is alone in it. Then it is one of `Plant.near`,
    the better the likelier.
    """
    group = signed(plant.group[job])
    if is_other or plant.first_member[group + 1] - plant.first_member[group] == 1:
        rank = int(plant.near.shape[1] * uniform(rng) ** 2)
        return signed(plant.near[group, rank])
    return group


@inline
def draw_machine(plant: Plant, rng: Rng, job: int) -> int:
    """Draw one of the machines that may run the job."""
    first = plant.first_option[job]
    return plant.option[first + below(rng, plant.first_option[job + 1] - first)]


@inline
def setup_of(plant: Plant, machine: int, before: int, job: int) -> int:
    """Return the setup of `job` after the job `before`, which is negative if `job` is the machine's first."""
    if before < 0:
        return plant.first_setup[machine, job]
    return plant.setup[plant.table[machine], plant.group[np.uint64(before)], plant.group[job]]


@inner
def work_from(
    opens: Ints, closes: Ints, pause: bool, window: int, time: int, length: int
) -> tuple[int, int, int]:
    """Return the start, end and last window of `length` ticks of work that begin as soon as `time` allows.

    `opens` and `closes` are one machine's. The search begins at `window`, which must not open after the
    start that is sought.
    """
    # Find the first window with room to begin: for one tick if work may pause, and else for all of it.
    while max(time, opens[window]) + (1 if pause else length) > closes[window]:
        window += 1
    start = max(time, opens[window])
    # Carry what does not fit over to the windows that follow.
    time = start
    while time + length > closes[window]:
        length -= closes[window] - time
        window += 1
        time = opens[window]
    return start, time + length, window


@inline
def end_after(plant: Plant, machine: int, window: int, free: int, setup: int, job: int) -> tuple[int, int]:
    """Return the end and last window of a job and its setup, on a machine that is `free` within `window`.

    The setup may come before the job's release.
    """
    length = plant.processing[machine, job]
    end = max(free + setup, plant.release[job]) + length
    if end > plant.closes[machine, window]:
        opens = plant.opens[machine]
        closes = plant.closes[machine]
        if setup:
            _, free, window = work_from(opens, closes, plant.pause, window, free, setup)
        _, end, window = work_from(opens, closes, plant.pause, window, max(free, plant.release[job]), length)
    return end, window


@inline
def sort_by_start(order: Ints, position: Ints, start: Ints) -> None:
    """Sort a list of jobs that is nearly sorted by their starts, and note each job's new place."""
    for index in range(1, len(order)):
        job = order[index]
        at = index
        while at and start[order[at - 1]] > start[job]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = job
    for at in range(len(order)):
        position[order[at]] = at
