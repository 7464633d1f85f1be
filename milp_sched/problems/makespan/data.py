"""The data of a makespan instance."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Literal

from pydantic import Field

from milp_sched.errors import Fault
from milp_sched.problems.machines import SetupInstance, SetupJob
from milp_sched.problems.numbers import LARGEST
from milp_sched.problems.schema import MOST_JOBS
from milp_sched.problems.ticks import Ticks, to_ticks


class MakespanInstance(SetupInstance):
    problem: Literal["makespan"] = "makespan"
    jobs: tuple[SetupJob, ...] = Field(min_length=1, max_length=MOST_JOBS)

    def faults(self) -> Iterator[Fault]:
        faults = list(super().faults())
        yield from faults
        # Up to four times the largest number, a time with six decimals is still exact as a float.
        if not faults and self.horizon * self.tick > (4 * LARGEST if self.tick.denominator > 1 else 10**15):
            yield Fault("the times add up to more than can be handled exactly; use a larger unit of time")

    @cached_property
    def _scaled(self) -> tuple[Fraction, Ticks]:
        return to_ticks(self)

    @property
    def tick(self) -> Fraction:
        """The largest unit that divides every time."""
        return self._scaled[0]

    @property
    def ticks(self) -> Ticks:
        return self._scaled[1]

    @cached_property
    def horizon(self) -> int:
        """A time, in ticks, that no schedule without needless waiting passes."""
        ticks = self.ticks
        longest_setup = max(int(ticks.setup.max()), int(ticks.first_setup.max()))
        work = sum(ticks.processing.max(axis=0).tolist())
        return int(ticks.release.max()) + work + longest_setup * len(self.jobs)
