"""Data shared by the problems in which each job runs on one of several unrelated machines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from pydantic import Field

from milp_sched.errors import Fault
from milp_sched.problems import setups
from milp_sched.problems.numbers import LARGEST, Floats
from milp_sched.problems.schema import Amount, Instance, Job, Name, Positive, Table, repeated_names

MOST_MACHINES = 1_000
MOST_FAMILIES = 10_000


class MachineJob(Job):
    processing: tuple[Positive | None, ...]
    release: Amount = 0


class MachineInstance(Instance):
    machines: tuple[Name, ...] = Field(min_length=1, max_length=MOST_MACHINES)
    jobs: Sequence[MachineJob]

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from repeated_names(self.machines, "machines")
        for index, job in enumerate(self.jobs):
            path = ("jobs", index, "processing")
            if len(job.processing) != len(self.machines):
                yield Fault(f"has {len(job.processing)} times for {len(self.machines)} machines", path)
            elif not any(job.processing):
                yield Fault("the job may run on no machine; give it at least one time", path)

    @cached_property
    def machine_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.machines)}

    def processing_times(self) -> Floats:
        """By machine and job, with 0 where the job may not run."""
        return np.array([[time or 0 for time in job.processing] for job in self.jobs], dtype=float).T.copy()


def horizon_faults(horizon: int, tick: Fraction) -> Iterator[Fault]:
    """Up to four times the largest number, a time with six decimals is still exact as a float."""
    if horizon * tick > (4 * LARGEST if tick.denominator > 1 else 10**15):
        yield Fault("the times add up to more than can be handled exactly; use a larger unit of time")


class SetupJob(MachineJob):
    family: Name | None = None


class SetupInstance(MachineInstance):
    """Machines with sequence-dependent setups."""

    jobs: Sequence[SetupJob]
    families: tuple[Name, ...] | None = Field(default=None, max_length=MOST_FAMILIES)
    setup: Table | None = None
    first_setup: Table | None = None

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from setups.family_faults(self.families, [job.family for job in self.jobs])
        per, size = ("job", len(self.jobs)) if self.families is None else ("family", len(self.families))
        machines = len(self.machines)
        shapes = [(), (size, size), (machines, size, size)]
        yield from setups.shape_faults("setup", self.setup, shapes, f"a row and a column for each {per}")
        yield from setups.shape_faults(
            "first_setup", self.first_setup, [(machines, size), ()], f"for each machine, one for each {per}"
        )

    @cached_property
    def setup_index(self) -> list[int]:
        """Each job's row in the setup tables."""
        return setups.table_indices(self.families, [job.family for job in self.jobs])

    def setup_time(self, machine: int, before: int | None, job: int) -> float:
        """The setup on `machine` between two jobs; `before` is None for the machine's first job."""
        index = self.setup_index
        if before is not None:
            return setups.lookup(self.setup, machine, index[before], index[job])
        if self.first_setup is None:
            return 0
        return (
            self.first_setup.item(machine, index[job]) if self.first_setup.ndim else float(self.first_setup)
        )
