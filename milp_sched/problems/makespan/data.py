"""The data of a makespan instance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from milp_sched.errors import Fault
from milp_sched.problems.machines import SetupJob, horizon_faults
from milp_sched.problems.schema import MOST_JOBS
from milp_sched.problems.ticks import TickedInstance


class MakespanInstance(TickedInstance):
    problem: Literal["makespan"] = "makespan"
    jobs: tuple[SetupJob, ...] = Field(min_length=1, max_length=MOST_JOBS)

    def faults(self) -> Iterator[Fault]:
        faults = list(super().faults())
        yield from faults
        if not faults:
            yield from horizon_faults(self.horizon, self.tick)
