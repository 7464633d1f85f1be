"""The data of a burn-in instance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np
from pydantic import Field, StrictBool

from milp_sched.errors import Fault
from milp_sched.problems import setups
from milp_sched.problems.burn_in.arrays import BurnInArrays, find_fits
from milp_sched.problems.machines import SetupJob
from milp_sched.problems.numbers import LARGEST_SUM, common_unit, exact, in_units
from milp_sched.problems.schema import MOST_JOBS, Amount, Count, Table
from milp_sched.problems.ticks import TickedInstance

MOST_LINE_DAYS = 20_000
"""An instance with more lines times days is refused."""
MOST_PLACEMENTS = 50_000_000
"""So is one with more lines times days times jobs, which is the size of `BurnInArrays.fits`."""
MOST_LEVELS = 100
"""The limit on the length of `ratio`. The imbalance has a term for each pair of levels."""


class BurnInJob(SetupJob):
    """A job with a quantity, the burn-in levels that it allows, and its first day."""

    quantity: Amount
    levels: tuple[Count, ...] = Field(min_length=1)
    release_day: Count = 1
    required: StrictBool = False


class BurnInInstance(TickedInstance):
    """Lines that run for several days, and a ratio of burn-in levels that each day's output should match.

    docs/problems/burn-in.md describes the keys.
    """

    problem: Literal["burn-in"] = "burn-in"
    jobs: tuple[BurnInJob, ...] = Field(min_length=1, max_length=MOST_JOBS)
    days: Count
    capacity: Table
    total_capacity: Table | None = None
    ratio: tuple[Amount, ...] = Field(min_length=1, max_length=MOST_LEVELS)
    alpha: Amount = 1
    beta: Amount = 0.01
    unscheduled_penalty: Amount | None = None

    def faults(self) -> Iterator[Fault]:
        """Yield each way in which the data is inconsistent or too large."""
        faults = [*super().faults(), *self._day_faults(), *self._level_faults()]
        yield from faults
        if faults:
            return
        if sum(exact(job.quantity) for job in self.jobs) > LARGEST_SUM * self.quantity_unit:
            yield Fault("the quantities add up to more than can be handled exactly; use a larger unit")
        if self.horizon * len(self.machines) > LARGEST_SUM:
            yield Fault("the times add up to more than can be handled exactly; use a larger unit of time")

    def _day_faults(self) -> Iterator[Fault]:
        lines = len(self.machines)
        days = self.days
        yield from setups.shape_faults(
            "capacity", self.capacity, [(), (lines, days)], "for each line, one for each day"
        )
        yield from setups.shape_faults(
            "total_capacity", self.total_capacity, [(), (days,)], "one for each day"
        )
        most = min(MOST_LINE_DAYS, MOST_PLACEMENTS // len(self.jobs))
        if lines * days > most:
            message = f"gives {lines * days:,} line-days, and the limit for this many jobs is {most:,}"
            yield Fault(message, ("days",))

    def _level_faults(self) -> Iterator[Fault]:
        for index, job in enumerate(self.jobs):
            path = ("jobs", index, "levels")
            if max(job.levels) > len(self.ratio):
                yield Fault(f"has level {max(job.levels)}, but 'ratio' has {len(self.ratio)} levels", path)
            elif len(set(job.levels)) < len(job.levels):
                yield Fault("names a level twice", path)

    def must_place(self, job: int) -> bool:
        """Return whether a valid schedule has to include the job with this index."""
        return self.unscheduled_penalty is None or self.jobs[job].required

    @cached_property
    def quantity_unit(self) -> Fraction:
        """The largest unit that divides every job's quantity."""
        return common_unit(np.array([job.quantity for job in self.jobs]))

    @cached_property
    def terms(self) -> list[tuple[int, int, Fraction]]:
        """A day's imbalance is the sum of |Q[a] - factor * Q[b]| over these (a, b, factor)."""
        ratio = list(map(exact, self.ratio))
        wanted = [level for level, share in enumerate(ratio) if share]
        unwanted = [(level, level, Fraction(0)) for level, share in enumerate(ratio) if not share]
        return [(a, b, ratio[a] / ratio[b]) for a, b in combinations(wanted, 2)] + unwanted

    @cached_property
    def arrays(self) -> BurnInArrays:
        """The instance in whole numbers, for models, solvers and kernels."""
        return _to_arrays(self)

    @cached_property
    def step(self) -> Fraction:
        """A number that divides the objective of every plan."""
        parts = [exact(self.alpha) * self.tick, exact(self.unscheduled_penalty or 0)]
        parts += [exact(self.beta) * self.quantity_unit / factor.denominator for _, _, factor in self.terms]
        numerator = math.gcd(*(part.numerator for part in parts))
        return Fraction(numerator or 1, math.lcm(*(part.denominator for part in parts)))


def _to_arrays(instance: BurnInInstance) -> BurnInArrays:
    jobs = instance.jobs
    ticks = instance.ticks
    lines = len(instance.machines)
    days = instance.days
    day, line = (np.ascontiguousarray(index) for index in np.divmod(np.arange(days * lines), lines))
    capacity = in_units(np.broadcast_to(instance.capacity, (lines, days)), instance.tick)[line, day]
    # Each limit is cut down to what the others allow, which keeps the numbers small and the models tight.
    capacity = np.minimum(capacity, instance.horizon)
    total = capacity.reshape(days, lines).sum(axis=1)
    if instance.total_capacity is not None:
        total = np.minimum(total, in_units(instance.total_capacity, instance.tick))
    capacity = np.minimum(capacity, total[day])
    release_day = np.array([job.release_day - 1 for job in jobs], dtype=np.int64)
    levels = np.zeros((len(jobs), max(len(job.levels) for job in jobs)), dtype=np.int64)
    for row, job in zip(levels, jobs):
        row[: len(job.levels)] = [level - 1 for level in job.levels]
    penalty = [np.inf if instance.must_place(j) else instance.unscheduled_penalty for j in range(len(jobs))]
    return BurnInArrays(
        ticks=ticks,
        line=line,
        day=day,
        capacity=capacity,
        total_capacity=total,
        release_day=release_day,
        fits=find_fits(ticks, release_day, capacity.reshape(days, lines)),
        quantity=in_units([job.quantity for job in jobs], instance.quantity_unit),
        levels=levels,
        level_count=np.array([len(job.levels) for job in jobs], dtype=np.int64),
        term_levels=np.array([term[:2] for term in instance.terms], dtype=np.int64).reshape(-1, 2),
        term_factor=np.array([term[2] for term in instance.terms], dtype=float),
        penalty=np.array(penalty, dtype=float),
        tick_cost=float(exact(instance.alpha) * instance.tick),
        unit_cost=float(exact(instance.beta) * instance.quantity_unit),
        lines=lines,
    )
