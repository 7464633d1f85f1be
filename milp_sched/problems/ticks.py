"""The times of an instance with setups as whole numbers, for models, solvers and kernels."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from milp_sched.problems import setups
from milp_sched.problems.machines import SetupInstance
from milp_sched.problems.numbers import Ints, common_unit, in_units

NEVER = 2**60
"""Later than any time, and safe to add to one."""


class Ticks(NamedTuple):
    """Times in ticks. Between jobs a and b, machine i needs `setup[table[i], group[a], group[b]]`."""

    processing: Ints
    """By machine and job; 0 where the job may not run."""
    setup: Ints
    table: Ints
    group: Ints
    first_setup: Ints
    """By machine and job."""
    release: Ints


def to_ticks(instance: SetupInstance, *other_times: ArrayLike) -> tuple[Fraction, Ticks]:
    """The length of a tick, which also divides `other_times`, and the instance's times in ticks.

    A forbidden changeover, which only a shop can have, counts here as the longest of its table.
    """
    processing = instance.processing_times()
    group, setup = setups.as_matrices(instance.setup, instance.setup_index, instance.families is not None)
    first = np.zeros(()) if instance.first_setup is None else instance.first_setup
    first = first[:, instance.setup_index] if first.ndim else np.full(processing.shape, float(first))
    setup = setups.finite(setup)
    first = setups.finite(first)
    release = [job.release for job in instance.jobs]
    tick = common_unit(processing, setup, first, release, *other_times)
    table = np.arange(len(processing), dtype=np.int64) % len(setup)
    p, s, f, r = (
        np.ascontiguousarray(in_units(times, tick)) for times in (processing, setup, first, release)
    )
    return tick, Ticks(p, s, table, group, f, r)


class TickedInstance(SetupInstance):
    """An instance with setups that also knows its times in ticks."""

    @cached_property
    def _scaled(self) -> tuple[Fraction, Ticks]:
        return to_ticks(self)

    @property
    def tick(self) -> Fraction:
        """The largest unit that divides every processing, setup and release time."""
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


def setups_among(ticks: Ticks, machine: int, jobs: Ints) -> Ints:
    """The square matrix of setups on `machine` between `jobs`. Its diagonal has no meaning."""
    groups = ticks.group[jobs]
    return ticks.setup[ticks.table[machine]][np.ix_(groups, groups)]


def part_of(ticks: Ticks, machines: Ints, jobs: Ints) -> Ticks:
    """The times of some machines and jobs, numbered by their place in those lists."""
    both = np.ix_(machines, jobs)
    return ticks._replace(
        processing=ticks.processing[both],
        table=ticks.table[machines],
        group=ticks.group[jobs],
        first_setup=ticks.first_setup[both],
        release=ticks.release[jobs],
    )


def end_of(ticks: Ticks, machine: int, order: Sequence[int]) -> int:
    """When `machine` ends the jobs in `order`, each started as early as it can be."""
    end, before = 0, -1
    setups = ticks.setup[ticks.table[machine]]
    for job in order:
        setup = (
            ticks.first_setup[machine, job] if before < 0 else setups[ticks.group[before], ticks.group[job]]
        )
        end, before = max(end + setup, ticks.release[job]) + ticks.processing[machine, job], job
    return int(end)
