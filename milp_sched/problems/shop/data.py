"""The data of a shop instance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, StrictBool, model_validator

from milp_sched.errors import Fault
from milp_sched.problems import setups
from milp_sched.problems.machines import SetupInstance, SetupJob
from milp_sched.problems.numbers import micro
from milp_sched.problems.schema import MOST_JOBS, Amount, Count, Name, Positive, Record, Whole
from milp_sched.problems.shop.arrays import ShopArrays, make_arrays
from milp_sched.problems.shop.calendar import Calendar
from milp_sched.problems.shop.commitments import Commitments
from milp_sched.problems.shop.faults import calendar_faults, naming_faults
from milp_sched.problems.shop.objective import Level, Objective, to_levels

MOST_BREAK_RULES = 20_000


class Pin(Record):
    machine: Name
    start: Amount | None = None


class Break(Record):
    start: Amount = Field(alias="from")
    to: Amount
    machine: Name | None = None
    every: Positive | None = None


class ShopJob(SetupJob):
    due: Amount | None = None
    late_cost: Amount = 1
    deadline: Amount | None = None
    pin: Pin | None = None
    after: tuple[Name, ...] = ()
    uses: dict[Name, Whole] = Field(default_factory=dict)


class ShopInstance(SetupInstance):
    problem: Literal["shop"] = "shop"
    jobs: tuple[ShopJob, ...] = Field(min_length=1, max_length=MOST_JOBS)
    ready: tuple[Amount, ...] | None = None
    initial_family: tuple[Name | None, ...] | None = None
    machine_cost: tuple[Amount, ...] | None = None
    breaks: tuple[Break, ...] = Field(default=(), max_length=MOST_BREAK_RULES)
    pause: StrictBool = True
    resources: dict[Name, Whole] = Field(default_factory=dict)
    setup_crew: Count | None = None
    objective: Objective | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_time_for_all_machines(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or not all(
            isinstance(data.get(key), list | tuple) for key in ("jobs", "machines")
        ):
            return data

        def spread(job: Any) -> Any:
            is_single = isinstance(job, Mapping) and isinstance(job.get("processing"), int | float)
            return {**job, "processing": [job["processing"]] * len(data["machines"])} if is_single else job

        return {**data, "jobs": [spread(job) for job in data["jobs"]]}

    def faults(self) -> Iterator[Fault]:
        for stage in (super().faults, lambda: naming_faults(self), lambda: calendar_faults(self)):
            if faults := list(stage()):
                yield from faults
                return
        try:
            _ = self.arrays
        except OverflowError as error:
            yield Fault(str(error))

    @property
    def commitments(self) -> Commitments:
        return Commitments()

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        has_due = any(job.due is not None for job in self.jobs)
        default = ["lateness"] * has_due + ["makespan", "setup"]
        return self.commitments.levels or to_levels(self.objective or default)

    @cached_property
    def is_linked(self) -> bool:
        """Whether machines depend on one another."""
        crew_binds = self.setup_crew is not None and self.setup_crew < len(self.machines)
        links = (job.after or any(job.uses.values()) for job in self.jobs)
        return crew_binds or any(links)

    @cached_property
    def calendars(self) -> list[Calendar]:
        rules: dict[str | None, list[tuple[int, int, int]]] = {name: [] for name in (None, *self.machines)}
        for rule in self.breaks:
            rules[rule.machine].append((micro(rule.start), micro(rule.to), micro(rule.every or 0)))
        ready = self.ready or [0] * len(self.machines)
        return [Calendar(micro(at), rules[None] + rules[name]) for name, at in zip(self.machines, ready)]

    @cached_property
    def initial_index(self) -> list[int | None]:
        """By machine, the row in `setup` of the family that it is set up for."""
        families = {name: index for index, name in enumerate(self.families or ())}
        return [families.get(name or "") for name in self.initial_family or [None] * len(self.machines)]

    def setup_time(self, machine: int, before: int | None, job: int) -> float:
        if before is None and (initial := self.initial_index[machine]) is not None:
            return setups.lookup(self.setup, machine, initial, self.setup_index[job])
        return super().setup_time(machine, before, job)

    @cached_property
    def _scaled(self) -> tuple[Fraction, ShopArrays]:
        return make_arrays(self)

    @property
    def tick(self) -> Fraction:
        """The largest unit that divides every time."""
        return self._scaled[0]

    @property
    def horizon(self) -> int:
        return self.arrays.horizon

    @property
    def arrays(self) -> ShopArrays:
        return self._scaled[1]
