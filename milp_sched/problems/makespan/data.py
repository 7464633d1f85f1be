"""The data of a makespan instance."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

from pydantic import Field

from milp_sched.errors import Fault
from milp_sched.problems.machines import SetupJob, horizon_faults
from milp_sched.problems.makespan.structure import with_families_found
from milp_sched.problems.schema import MOST_JOBS
from milp_sched.problems.ticks import TickedInstance, Ticks


class MakespanInstance(TickedInstance):
    """Jobs that each run once, on one of some unrelated machines with setups. The last end is minimised."""

    problem: Literal["makespan"] = "makespan"
    jobs: tuple[SetupJob, ...] = Field(min_length=1, max_length=MOST_JOBS)

    @cached_property
    def ticks(self) -> Ticks:
        """The times as whole numbers. Jobs with equal setups form a group, even where no family is given."""
        return with_families_found(super().ticks)

    def faults(self) -> Iterator[Fault]:
        """Yield what is wrong with the data, which includes times too long to add up exactly."""
        faults = list(super().faults())
        yield from faults
        if not faults:
            yield from horizon_faults(self.horizon, self.tick)
