"""A shop instance as arrays of whole ticks, for models, solvers and kernels."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems import setups
from milp_sched.problems.machines import horizon_faults
from milp_sched.problems.numbers import MICRO, Bools, Ints, in_units, micro
from milp_sched.problems.shop.calendar import END_OF_TIME
from milp_sched.problems.shop.horizon import Workload, find_horizon
from milp_sched.problems.shop.orders import with_their_leaders
from milp_sched.problems.shop.windows import FOREVER, Rule, Windows, make_windows
from milp_sched.problems.ticks import Ticks, to_ticks


class Lists(NamedTuple):
    """A list for each job j: the entries from `first[j]` to before `first[j + 1]`."""

    first: Ints
    item: Ints
    amount: Ints

    @property
    def job(self) -> Ints:
        """By entry, whose it is."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def of(self, job: int) -> list[tuple[int, int]]:
        """Return the job's items, each with its amount."""
        span = slice(self.first[job], self.first[job + 1])
        return list(zip(self.item[span].tolist(), self.amount[span].tolist()))


class ShopArrays(NamedTuple):
    """The shop in ticks. A pin is no more than a job's only machine, its release and its deadline."""

    ticks: Ticks
    forbidden: Bools
    """In the shape of `ticks.setup`, which changeovers are forbidden."""
    forbidden_first: Bools
    """By machine and job, whether the job may not be the machine's first."""
    due: Ints
    """By job; `FOREVER` for one with none."""
    deadline: Ints
    """By job; the horizon at the latest."""
    windows: Windows
    """When the machines can run jobs."""
    setup_windows: Windows
    """When they can be set up. It is the same object as `windows` unless a break stops only setups."""
    pause: bool
    horizon: int
    workload: Workload
    """What the horizon was found from, with each machine's breaks."""
    after: Lists
    """The jobs that each job follows, with the least lag as the amount."""
    greatest_lag: Ints
    """By entry of `after`; `FOREVER` where there is none."""
    leaders_first: Ints
    """The jobs in an order in which each comes after all that it follows."""
    uses: Lists
    """The resources that each job holds while it runs, with their units. Its tool is among them."""
    tool: Ints
    """By job, the resource that is its tool, or -1."""
    fitted: Bools
    """By machine and job, whether the job, as the machine's first, holds its tool from time 0."""
    capacity: Ints
    """By resource."""
    crew: int
    """The size of the setup crew, or 0 where it cannot hold a setup up."""
    crew_busy: Ints
    """Until each of these times, one of the crew is not to be had."""
    head: Ints
    """By machine, the job that must be its first, or -1."""
    order: Ints
    """By job, the number of its order."""
    optional: Bools
    """By job, whether its order may be left out, and no job that must run waits for that order."""

    @property
    def has_forbidden(self) -> bool:
        """Whether some changeover is forbidden."""
        return bool(self.forbidden.any() or self.forbidden_first.any())

    @property
    def has_setups(self) -> bool:
        """Whether some changeover takes time."""
        return bool(self.ticks.setup.any() or self.ticks.first_setup.any())

    @property
    def has_deadlines(self) -> bool:
        """Whether some job has a deadline or a pinned start that could bind."""
        return bool((self.deadline < self.horizon).any())

    @property
    def shortest(self) -> Ints:
        """By job, its processing time on the fastest machine that may run it."""
        return np.where(self.ticks.processing > 0, self.ticks.processing, FOREVER).min(axis=0)


def make_arrays(shop: Any) -> tuple[Fraction, ShopArrays]:
    """Return the length of a tick, and the shop in ticks.

    Raises:
        OverflowError: If the times cannot be held. The message is meant for the user.
    """
    jobs = shop.jobs
    breaks = [(rule.start, rule.to, rule.every or 0) for rule in shop.breaks]
    whole_setup_table = 0 if shop.setup is None else setups.finite(shop.setup)
    tick, ticks = to_ticks(shop, _other_times(shop), breaks or 0, whole_setup_table)
    size = int(tick * MICRO)

    def in_ticks(times: Iterable[float | None]) -> Ints:
        return np.array([FOREVER if time is None else micro(time) // size for time in times], dtype=np.int64)

    forbidden_first = _impose_initial_families(shop, tick, ticks)
    deadline = in_ticks(job.deadline for job in jobs)
    _bar_short_windows(shop, size, ticks)
    _impose_pins(shop, size, ticks, deadline)
    after = make_lists([{wait.leader: wait.least // size for wait in waits} for waits in shop.waits])
    greatest = [
        FOREVER if wait.most == END_OF_TIME else wait.most // size for waits in shop.waits for wait in waits
    ]
    greatest_lag = np.array(greatest, dtype=np.int64)

    workload = _workload(shop, tick, ticks, after, greatest_lag)
    horizon = find_horizon(workload)
    for fault in horizon_faults(horizon, tick):
        raise OverflowError(fault.message)
    windows = make_windows(workload.job_rules, horizon)

    resources = {name: index for index, name in enumerate(shop.resources)}
    tool = np.array([resources.get(job.tool, -1) for job in jobs], dtype=np.int64)
    heads = dict(shop.commitments.heads)
    order = np.array(shop.orders.of_job, dtype=np.int64)
    must_run = with_their_leaders(shop, [not may for may in shop.orders.may_be_left_out])
    return tick, ShopArrays(
        ticks=ticks,
        forbidden=np.isinf(setups.as_matrices(shop.setup, shop.setup_index, shop.families is not None)[1]),
        forbidden_first=forbidden_first,
        due=in_ticks(job.due for job in jobs),
        deadline=np.minimum(deadline, horizon),
        windows=windows,
        setup_windows=make_windows(workload.setup_rules, horizon) if shop.has_setup_breaks else windows,
        pause=shop.pause,
        horizon=horizon,
        workload=workload,
        after=after,
        greatest_lag=greatest_lag,
        leaders_first=leaders_first(after, range(len(jobs))),
        uses=make_lists([{resources[name]: units for name, units in job.needs.items()} for job in jobs]),
        tool=tool,
        fitted=_fitted(shop, tool),
        capacity=np.array(list(shop.resources.values()), dtype=np.int64),
        crew=shop.setup_crew if (shop.setup_crew or FOREVER) < len(shop.machines) else 0,
        crew_busy=in_ticks(shop.commitments.crew_busy),
        head=np.array([heads.get(machine, -1) for machine in range(len(shop.machines))], dtype=np.int64),
        order=order,
        optional=~np.array(must_run)[order],
    )


def _other_times(shop: Any) -> list[float]:
    """Return the times, beyond those of jobs, setups and breaks, that the tick must divide."""
    times = [time or 0 for job in shop.jobs for time in (job.due, job.deadline, job.pin and job.pin.start)]
    times += [lag / MICRO for waits in shop.waits for wait in waits for lag in wait[1:] if lag < END_OF_TIME]
    commitments = shop.commitments
    return [
        *times,
        *(shop.ready or ()),
        *shop.times_on_grid,
        *commitments.crew_busy,
        *commitments.flow_origins,
    ]


def _impose_initial_families(shop: Any, tick: Fraction, ticks: Ticks) -> Bools:
    """Set the first setups of the machines with an initial family, and return all forbidden ones."""
    forbidden = np.zeros(ticks.processing.shape, dtype=bool)
    if shop.first_setup is not None and shop.first_setup.ndim:
        forbidden[:] = np.isinf(shop.first_setup)[:, shop.setup_index]
    for machine, initial in enumerate(shop.initial_index):
        if initial is not None:
            row = np.array(
                [setups.lookup(shop.setup, machine, initial, to) for to in range(len(shop.families))]
            )
            ticks.first_setup[machine] = in_units(setups.finite(row), tick)[shop.setup_index]
            forbidden[machine] = np.isinf(row)[shop.setup_index]
    for machine, job in shop.commitments.barred_first:
        forbidden[machine, job] = True
    return forbidden


def _bar_short_windows(shop: Any, size: int, ticks: Ticks) -> None:
    """Bar each job that may not pause from the machines that never work for so long."""
    if not shop.pause:
        for machine, calendar in enumerate(shop.calendars):
            longest = min(calendar.longest_window, FOREVER) // size
            ticks.processing[machine, ticks.processing[machine] > longest] = 0


def _impose_pins(shop: Any, size: int, ticks: Ticks, deadline: Ints) -> None:
    """Leave each pinned job only its machine, and turn a pinned start into a release and a deadline."""
    for index, job in enumerate(shop.jobs):
        if job.pin is None:
            continue
        machine = shop.machine_index[job.pin.machine]
        ticks.processing[np.arange(len(shop.machines)) != machine, index] = 0
        if job.pin.start is not None:
            end = shop.calendars[machine].end_of(micro(job.pin.start), micro(job.processing[machine]))
            ticks.release[index] = max(ticks.release[index], micro(job.pin.start) // size)
            deadline[index] = min(deadline[index], end // size)


def _workload(shop: Any, tick: Fraction, ticks: Ticks, after: Lists, greatest_lag: Ints) -> Workload:
    ready = in_units(shop.ready or [0] * len(shop.machines), tick).tolist()
    job_rules: list[list[Rule]] = [[(0, at, 0)] for at in ready]
    setup_rules: list[list[Rule]] = [[(0, at, 0)] for at in ready]
    size = int(tick * MICRO)
    for rule in shop.breaks:
        in_ticks = micro(rule.start) // size, micro(rule.to) // size, micro(rule.every or 0) // size
        for machine in range(len(ready)) if rule.machine is None else [shop.machine_index[rule.machine]]:
            setup_rules[machine].append(in_ticks)
            if not rule.only:
                job_rules[machine].append(in_ticks)
    longest_setup = np.maximum(ticks.setup.max(axis=1)[ticks.table][:, ticks.group], ticks.first_setup)
    longest_lag = np.zeros(len(shop.jobs), dtype=np.int64)
    np.maximum.at(longest_lag, after.job, after.amount)
    return Workload(
        job_rules=job_rules,
        setup_rules=setup_rules,
        pause=shop.pause,
        last_release=int(ticks.release.max()),
        processing=ticks.processing,
        setup=np.where(ticks.processing > 0, longest_setup, 0),
        delays=longest_lag[longest_lag > 0],
        held_back=len(np.unique(after.item[greatest_lag < FOREVER])),
    )


def _fitted(shop: Any, tool: Ints) -> Bools:
    initial = np.array([-1 if index is None else index for index in shop.initial_index])
    fitted = (initial[:, None] == np.array(shop.setup_index)) & (tool >= 0)
    for machine, job in shop.commitments.fitted:
        fitted[machine, job] = True
    return fitted


def make_lists(rows: list[dict[int, int]]) -> Lists:
    """Return the `Lists` of one mapping from item to amount for each job."""
    first = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    item, amount = np.array([pair for row in rows for pair in row.items()], dtype=np.int64).reshape(-1, 2).T
    return Lists(first, item.copy(), amount.copy())


def leaders_first(after: Lists, jobs: Iterable[int]) -> Ints:
    """Return `jobs` in the same order, but with each job's leaders brought before it."""
    if not len(after.item):
        return np.fromiter(jobs, dtype=np.int64)
    first = after.first.tolist()
    leader = after.item.tolist()
    listed: dict[int, None] = {}
    stack = list(jobs)[::-1]
    while stack:
        job = stack[-1]
        missing = [other for other in leader[first[job] : first[job + 1]] if other not in listed]
        if missing:
            stack += missing
        else:
            listed[stack.pop()] = None
    return np.array(list(listed), dtype=np.int64)
