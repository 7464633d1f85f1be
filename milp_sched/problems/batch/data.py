"""The instance and the schedule row of the batch problem."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator, StrictBool

from milp_sched.errors import Fault, KeyPath, suggest
from milp_sched.problems import setups
from milp_sched.problems.numbers import LARGEST, LARGEST_SUM, common_unit, exact
from milp_sched.problems.schema import (
    Amount,
    Count,
    Instance,
    Job,
    Name,
    Record,
    ScheduleRow,
    Signed,
    Table,
    Whole,
    amount,
)


def _share(value: object) -> float | str:
    """Validate a share, which is a number or a text such as "1/3". A text stays one, so that it is exact."""
    if not isinstance(value, str):
        value = amount(value)
    elif not re.fullmatch(r"[0-9]{1,9}(/0*[1-9][0-9]{0,8}|\.[0-9]{1,6})?", value := value.replace(" ", "")):
        raise ValueError(f'must be a number or a fraction such as "1/3", not {value[:40]!r}')
    if not 0 < _fraction(value) <= 1:
        raise ValueError(f"must be above 0 and at most 1, but is {value}")
    return value


def _fraction(share: float | str) -> Fraction:
    return Fraction(share) if isinstance(share, str) else exact(share)


Share = Annotated[float | str, PlainValidator(_share), PlainSerializer(lambda value: value)]


class Mode(Record):
    """A way to run a job: its share of the facility, and its duration and profit for each start period."""

    share: Share = 1
    duration: tuple[Count, ...]
    profit: tuple[Signed, ...]

    @cached_property
    def exact_share(self) -> Fraction:
        """The share as a fraction."""
        return _fraction(self.share)


class BatchJob(Job):
    """A job that may be chosen, in one of its modes. It earns its weight times its profit."""

    weight: Amount = 1
    family: Name | None = None
    modes: tuple[Mode, ...] = Field(min_length=1)


class ForbiddenStart(Record):
    """The job may not start in this period."""

    job: Name
    period: Count


class ForbiddenSequence(Record):
    """The job may not start in this period with `after` as its predecessor."""

    job: Name
    after: Name
    period: Count


class BatchRow(ScheduleRow):
    """A row of a schedule. `end` is the job's last period, and `after` is its predecessor."""

    mode: Whole | None = None
    start: Whole | None = None
    end: Whole | None = None
    after: Name | None = None


class BatchInstance(Instance):
    """Jobs to choose from, and a facility that they can share for a number of periods.

    docs/problems/batch.md describes the keys.
    """

    problem: Literal["batch"] = "batch"
    jobs: tuple[BatchJob, ...] = Field(min_length=1)
    periods: Count
    families: tuple[Name, ...] | None = None
    setup: Table | None = None
    setup_cost: Table | None = None
    conflicts: tuple[tuple[Name, ...], ...] = ()
    forbidden_starts: tuple[ForbiddenStart, ...] = ()
    forbidden_sequences: tuple[ForbiddenSequence, ...] = ()
    start_in_first_period: StrictBool = False
    same_start: StrictBool = False

    @property
    def has_predecessors(self) -> bool:
        """Whether each chosen job names a predecessor, on which its setup depends."""
        return self.setup is not None or self.setup_cost is not None or bool(self.forbidden_sequences)

    @cached_property
    def setup_index(self) -> list[int]:
        """By job, its row and column in the setup tables."""
        return setups.table_indices(self.families, [job.family for job in self.jobs])

    @cached_property
    def share_parts(self) -> int:
        """The least number of equal parts of the facility in which every share is whole."""
        return math.lcm(*{mode.exact_share.denominator for job in self.jobs for mode in job.modes})

    @cached_property
    def units(self) -> tuple[Fraction, Fraction]:
        """The largest unit of the weights, and that of the profits and setup costs."""
        profits = [mode.profit for job in self.jobs for mode in job.modes]
        costs = 0 if self.setup_cost is None else self.setup_cost
        return common_unit([job.weight for job in self.jobs]), common_unit(profits, costs)

    @property
    def step(self) -> Fraction:
        """The profit of every schedule is a multiple of this."""
        return self.units[0] * self.units[1]

    def faults(self) -> Iterator[Fault]:
        """Yield each way in which the data is inconsistent or too large."""
        yield from super().faults()
        yield from setups.family_faults(self.families, [job.family for job in self.jobs])
        yield from self._setup_faults()
        yield from self._rule_faults()
        lengths = list(self._length_faults())
        yield from lengths or self._size_faults()

    def _setup_faults(self) -> Iterator[Fault]:
        size = len(self.jobs if self.families is None else self.families)
        per = f"a row and a column for each {'job' if self.families is None else 'family'}"
        for key in ("setup", "setup_cost"):
            yield from setups.shape_faults(key, getattr(self, key), [(), (size, size)], per)
        if self.setup is not None and (self.setup % 1).any():
            yield Fault("must be in whole periods", ("setup",))

    def _length_faults(self) -> Iterator[Fault]:
        for index, job in enumerate(self.jobs):
            for number, mode in enumerate(job.modes):
                for key in ("duration", "profit"):
                    if (length := len(getattr(mode, key))) != self.periods:
                        message = (
                            f"has {length} entries, but needs one for each of the {self.periods} periods"
                        )
                        yield Fault(message, ("jobs", index, "modes", number, key))

    def _rule_faults(self) -> Iterator[Fault]:
        for index, pair in enumerate(self.conflicts):
            if len(pair) != 2 or pair[0] == pair[1]:
                yield Fault("must be a pair of two different jobs", ("conflicts", index))
            for place, name in enumerate(pair):
                yield from self._unknown(name, ("conflicts", index, place))
        for key in ("forbidden_starts", "forbidden_sequences"):
            for index, rule in enumerate(getattr(self, key)):
                yield from self._unknown(rule.job, (key, index, "job"))
                if isinstance(rule, ForbiddenSequence):
                    yield from self._unknown(rule.after, (key, index, "after"))
                if rule.period > self.periods:
                    yield Fault(
                        f"is {rule.period}, but the last period is {self.periods}", (key, index, "period")
                    )

    def _unknown(self, name: str, path: KeyPath) -> Iterator[Fault]:
        if name not in self.job_index:
            yield Fault(f"unknown job {name!r}; {suggest(name, self.job_index)}", path)

    def _size_faults(self) -> Iterator[Fault]:
        if self.share_parts > LARGEST:
            yield Fault(f"the shares have no common denominator up to {LARGEST:,}; round them", ("jobs",))
        cost = 0 if self.setup_cost is None else float(self.setup_cost.max(initial=0))
        total = sum(
            job.weight * (cost + max(max(map(abs, mode.profit)) for mode in job.modes)) for job in self.jobs
        )
        if total > LARGEST_SUM * self.step:
            yield Fault("the weighted profits are too large to add exactly; use fewer decimals", ("jobs",))
