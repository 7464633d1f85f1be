"""The data of a cost instance."""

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
    due: Amount | None = None
    handling_cost: Amount = 0
    waiting_cost: Amount = 0
    late_cost: Amount = 0


class CostArrays(NamedTuple):
    """An instance in whole numbers: times in ticks, and rates in steps of cost for each tick."""

    processing: Ints
    """By machine and job; 0 where the job may not run."""
    release: Ints
    due: Ints
    handling: Floats
    waiting: Floats
    late: Floats
    """0 for a job with no due time."""
    machines: Ints
    """How many machines each row of `processing` stands for."""


class CostInstance(MachineInstance):
    problem: Literal["cost"] = "cost"
    jobs: tuple[CostJob, ...] = Field(min_length=1, max_length=MOST_JOBS)

    def faults(self) -> Iterator[Fault]:
        faults = list(super().faults())
        yield from faults
        if not faults:
            yield from horizon_faults(self.horizon, self.tick)

    @cached_property
    def _scaled(self) -> tuple[Fraction, Fraction, CostArrays]:
        jobs = self.jobs
        times = (self.processing_times(), [job.release for job in jobs], [job.due or 0 for job in jobs])
        rates = (
            [job.handling_cost for job in jobs],
            [job.waiting_cost for job in jobs],
            [0 if job.due is None else job.late_cost for job in jobs],
        )
        tick, unit = common_unit(*times), common_unit(*rates)
        processing, release, due = (np.ascontiguousarray(in_units(values, tick)) for values in times)
        handling, waiting, late = (in_units(values, unit).astype(np.float64) for values in rates)
        ones = np.ones(len(processing), dtype=np.int64)
        return tick, tick * unit, CostArrays(processing, release, due, handling, waiting, late, ones)

    @property
    def tick(self) -> Fraction:
        """The largest unit that divides every time."""
        return self._scaled[0]

    @property
    def step(self) -> Fraction:
        """A unit that divides the cost of every schedule without needless waiting."""
        return self._scaled[1]

    @property
    def arrays(self) -> CostArrays:
        return self._scaled[2]

    @cached_property
    def kinds(self) -> Kinds:
        return find_kinds(self.arrays.processing)

    @cached_property
    def by_kind(self) -> CostArrays:
        """With one row for each kind of machine. In the proofs that use it, a machine is such a kind."""
        return self.arrays._replace(
            processing=self.arrays.processing[self.kinds.first], machines=self.kinds.size
        )

    @cached_property
    def horizon(self) -> int:
        """A time, in ticks, that no schedule without needless waiting passes."""
        return int(self.arrays.release.max()) + sum(self.arrays.processing.max(axis=0).tolist())
