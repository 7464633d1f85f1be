"""A shop instance as arrays of whole ticks, for models, solvers and kernels."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from milp_sched.problems import setups
from milp_sched.problems.machines import horizon_faults
from milp_sched.problems.numbers import MICRO, Ints, in_units, micro
from milp_sched.problems.shop.calendar import NEVER
from milp_sched.problems.shop.windows import FOREVER, Rule, Windows, find_horizon, make_windows
from milp_sched.problems.ticks import Ticks, to_ticks


class Lists(NamedTuple):
    """For each job j, the entries from `first[j]` to before `first[j + 1]`."""

    first: Ints
    item: Ints
    amount: Ints

    @property
    def job(self) -> Ints:
        """By entry, whose it is."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def of(self, job: int) -> list[tuple[int, int]]:
        span = slice(self.first[job], self.first[job + 1])
        return list(zip(self.item[span].tolist(), self.amount[span].tolist()))


class ShopArrays(NamedTuple):
    """A pin is no more than a job's only machine, its release and its deadline."""

    ticks: Ticks
    due: Ints
    """`FOREVER` for a job with none."""
    deadline: Ints
    """The horizon at the latest."""
    windows: Windows
    pause: bool
    horizon: int
    rules: list[list[Rule]]
    """By machine, its breaks. With `lengths`, what `find_horizon` takes."""
    lengths: Ints
    after: Lists
    uses: Lists
    capacity: Ints
    """By resource."""
    crew: int
    """0 where it cannot hold a setup up."""
    crew_busy: Ints
    """Until each of these times, one of the crew is not to be had."""
    head: Ints
    """By machine, the job that must be its first, or -1."""


def make_arrays(shop: Any) -> tuple[Fraction, ShopArrays]:
    """Raises OverflowError, with words for the user, if the times cannot be held."""
    jobs, breaks = shop.jobs, [(rule.start, rule.to, rule.every or 0) for rule in shop.breaks]
    ready, pins = shop.ready or [0] * len(shop.machines), [job.pin and job.pin.start for job in jobs]
    others = [time or 0 for job, pin in zip(jobs, pins) for time in (job.due, job.deadline, pin)]
    others += shop.commitments.crew_busy
    tick, ticks = to_ticks(shop, others, breaks or 0, ready, 0 if shop.setup is None else shop.setup)
    size = int(tick * MICRO)

    def in_ticks(times: Iterable[float | None]) -> Ints:
        return np.array([FOREVER if time is None else micro(time) // size for time in times], dtype=np.int64)

    for machine, initial in enumerate(shop.initial_index):
        if initial is not None:
            row = [setups.lookup(shop.setup, machine, initial, after) for after in range(len(shop.families))]
            ticks.first_setup[machine] = in_units(row, tick)[shop.setup_index]
    deadline = in_ticks(job.deadline for job in jobs)
    _impose_pins(shop, size, ticks, deadline)
    rules = [[(0, micro(at) // size, 0)] for at in ready]
    for rule, (start, end, every) in zip(shop.breaks, in_units(np.reshape(breaks, (-1, 3)), tick).tolist()):
        for own in rules if rule.machine is None else [rules[shop.machine_index[rule.machine]]]:
            own.append((start, end, every))
    into = np.maximum(ticks.setup.max(axis=1)[ticks.table][:, ticks.group], ticks.first_setup)
    lengths = np.hstack([ticks.processing, into * (ticks.processing > 0)])
    horizon = find_horizon(rules, int(ticks.release.max()), lengths, shop.pause)
    for fault in horizon_faults(horizon, tick):
        raise OverflowError(fault.message)
    resources = {name: index for index, name in enumerate(shop.resources)}
    heads = dict(shop.commitments.heads)
    return tick, ShopArrays(
        ticks=ticks,
        due=in_ticks(job.due for job in jobs),
        deadline=np.minimum(deadline, horizon),
        windows=make_windows(rules, horizon),
        pause=shop.pause,
        horizon=horizon,
        rules=rules,
        lengths=lengths,
        after=_lists([{shop.job_index[name]: 1 for name in job.after} for job in jobs]),
        uses=_lists([{resources[name]: units for name, units in job.uses.items() if units} for job in jobs]),
        capacity=np.array(list(shop.resources.values()), dtype=np.int64),
        crew=shop.setup_crew if (shop.setup_crew or FOREVER) < len(shop.machines) else 0,
        crew_busy=in_ticks(shop.commitments.crew_busy),
        head=np.array([heads.get(machine, -1) for machine in range(len(ready))], dtype=np.int64),
    )


def _impose_pins(shop: Any, size: int, ticks: Ticks, deadline: Ints) -> None:
    """Also bar a job that may not pause from the machines that never work for so long."""
    for machine, calendar in enumerate(() if shop.pause else shop.calendars):
        ticks.processing[machine] *= (
            ticks.processing[machine] <= min(calendar.longest_window, NEVER // 2**20) // size
        )
    for index, job in enumerate(shop.jobs):
        if job.pin is not None:
            machine = shop.machine_index[job.pin.machine]
            ticks.processing[:, index] *= np.arange(len(shop.machines)) == machine
            if job.pin.start is not None:
                end = shop.calendars[machine].end_of(micro(job.pin.start), micro(job.processing[machine]))
                ticks.release[index] = max(ticks.release[index], micro(job.pin.start) // size)
                deadline[index] = min(deadline[index], end // size)


def _lists(rows: list[dict[int, int]]) -> Lists:
    first = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    item, amount = np.array([pair for row in rows for pair in row.items()], dtype=np.int64).reshape(-1, 2).T
    return Lists(first, item.copy(), amount.copy())
