"""A cost instance as users give it, and the arrays of whole numbers on which searches and proofs work.

A job costs handling_cost * processing + waiting_cost * (start - release) + late_cost * max(0, end - due).
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from milp_sched.errors import Fault
from milp_sched.problems.kinds import Kinds, find_kinds
from milp_sched.problems.machines import MachineInstance, MachineJob, horizon_faults
from milp_sched.problems.numbers import Floats, Ints, common_unit, in_units
from milp_sched.problems.schema import MOST_JOBS, Amount


class CostJob(MachineJob):
    """A job with its three costs for each unit of time. Without a `due` it is never late."""

    due: Amount | None = None
    handling_cost: Amount = 0
    waiting_cost: Amount = 0
    late_cost: Amount = 0


class CostArrays(NamedTuple):
    """An instance in whole numbers: times in ticks, and rates in steps of cost for each tick."""

    processing: Ints
    """By machine and job, the processing time, or 0 where the job may not run."""
    release: Ints
    """By job, when it arrives."""
    due: Ints
    """By job, when it begins to be late."""
    handling: Floats
    """By job, the cost of a tick of processing."""
    waiting: Floats
    """By job, the cost of a tick between its release and its start."""
    late: Floats
    """By job, the cost of a tick by which it ends late. It is 0 for a job with no due time."""
    machines: Ints
    """How many machines each row of `processing` stands for. It is 1 except in `CostInstance.by_kind`."""


class _Scaled(NamedTuple):
    tick: Fraction
    step: Fraction
    arrays: CostArrays


class CostInstance(MachineInstance):
    """Jobs that arrive over time at unrelated machines, and pay for handling, waiting and lateness."""

    problem: Literal["cost"] = "cost"
    jobs: tuple[CostJob, ...] = Field(min_length=1, max_length=MOST_JOBS)

    def faults(self) -> Iterator[Fault]:
        """Yield what is wrong with the instance as a whole."""
        faults = list(super().faults())
        yield from faults
        if not faults:
            yield from horizon_faults(self.horizon, self.tick)

    @cached_property
    def _scaled(self) -> _Scaled:
        jobs = self.jobs
        times = (self.processing_times(), [job.release for job in jobs], [job.due or 0 for job in jobs])
        rates = (
            [job.handling_cost for job in jobs],
            [job.waiting_cost for job in jobs],
            [0 if job.due is None else job.late_cost for job in jobs],
        )
        tick = common_unit(*times)
        rate_unit = common_unit(*rates)
        processing, release, due = (np.ascontiguousarray(in_units(values, tick)) for values in times)
        handling, waiting, late = (in_units(values, rate_unit).astype(np.float64) for values in rates)
        machines = np.ones(len(processing), dtype=np.int64)
        arrays = CostArrays(processing, release, due, handling, waiting, late, machines)
        return _Scaled(tick=tick, step=tick * rate_unit, arrays=arrays)

    @property
    def tick(self) -> Fraction:
        """The largest unit that divides every time."""
        return self._scaled.tick

    @property
    def step(self) -> Fraction:
        """A unit that divides the cost of every schedule without needless waiting."""
        return self._scaled.step

    @property
    def arrays(self) -> CostArrays:
        """The instance in ticks and steps, with one row for each machine."""
        return self._scaled.arrays

    @cached_property
    def kinds(self) -> Kinds:
        """The groups of identical machines: those on which every job takes the same time."""
        return find_kinds(self.arrays.processing)

    @cached_property
    def by_kind(self) -> CostArrays:
        """The same as `arrays`, but with one row for each kind of machine. The proofs work on this."""
        return self.arrays._replace(
            processing=self.arrays.processing[self.kinds.first], machines=self.kinds.size
        )

    @cached_property
    def horizon(self) -> int:
        """A time, in ticks, that no schedule without needless waiting passes."""
        return int(self.arrays.release.max()) + sum(self.arrays.processing.max(axis=0).tolist())
