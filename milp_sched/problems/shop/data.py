"""The data of a shop instance. Its fields are the JSON keys that docs/problems/shop.md lists."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, StrictBool, model_validator

from milp_sched.errors import Fault, InputError
from milp_sched.problems import setups
from milp_sched.problems.machines import SetupInstance, SetupJob
from milp_sched.problems.numbers import micro
from milp_sched.problems.schema import (
    MOST_JOBS,
    Amount,
    Count,
    Name,
    Positive,
    Record,
    Signed,
    TableWithNulls,
    Whole,
    validate,
)
from milp_sched.problems.shop.arrays import ShopArrays, make_arrays
from milp_sched.problems.shop.calendar import Calendar
from milp_sched.problems.shop.commitments import Commitments
from milp_sched.problems.shop.faults import calendar_faults, link_faults, naming_faults
from milp_sched.problems.shop.objective import Level, Objective, to_levels
from milp_sched.problems.shop.orders import Orders, Wait, find_orders, find_waits

MOST_BREAK_RULES = 20_000


class Pin(Record):
    """Fixes a job's machine, and perhaps its start."""

    machine: Name
    start: Amount | None = None


class Break(Record):
    """A time without work. With `only`, it stops just the setups."""

    start: Amount = Field(alias="from")
    to: Amount
    machine: Name | None = None
    every: Positive | None = None
    only: Literal["setups"] | None = None


class Lag(Record):
    """An entry of `after`: the start less the end of `job` lies from `min` to `max`."""

    job: Name
    min: Amount = 0
    max: Amount | None = None


def _entry_of_after(value: object) -> str | Lag:
    """Validate a name or a lag. A lag that adds nothing to its job's name becomes that name."""
    if not isinstance(value, Mapping | Lag):
        try:
            return validate(Lag, {"job": value}).job
        except InputError as error:
            raise ValueError(error.faults[0].message) from None
    lag = validate(Lag, value)
    return lag if lag.min or lag.max is not None else lag.job


def _entry_as_data(entry: str | Lag) -> str | dict[str, Any]:
    return entry if isinstance(entry, str) else entry.model_dump(exclude_defaults=True)


class ShopJob(SetupJob):
    """A job of a shop, which may be one operation of an order."""

    due: Signed | None = None
    late_cost: Amount = 1
    deadline: Amount | None = None
    pin: Pin | None = None
    after: tuple[
        Annotated[str | Lag, PlainValidator(_entry_of_after), PlainSerializer(_entry_as_data)], ...
    ] = ()
    uses: dict[Name, Whole] = Field(default_factory=dict)
    order: Name | None = None
    tool: Name | None = None
    skip_cost: Positive | None = None
    flow_cost: Amount = 1

    @property
    def lags(self) -> list[Lag]:
        """The entries of `after`, each as a `Lag`."""
        return [Lag.model_construct(job=entry) if isinstance(entry, str) else entry for entry in self.after]

    @property
    def needs(self) -> dict[str, int]:
        """By resource, the units that the job holds from its start to its end: its `uses` and its tool."""
        needs = {name: units for name, units in self.uses.items() if units}
        if self.tool is not None:
            needs[self.tool] = needs.get(self.tool, 0) + 1
        return needs


class ShopInstance(SetupInstance):
    """A plant's week. In `setup` and `first_setup`, infinity stands for a forbidden changeover."""

    problem: Literal["shop"] = "shop"
    jobs: tuple[ShopJob, ...] = Field(min_length=1, max_length=MOST_JOBS)
    setup: TableWithNulls | None = None
    first_setup: TableWithNulls | None = None
    ready: tuple[Amount, ...] | None = None
    initial_family: tuple[Name | None, ...] | None = None
    machine_cost: tuple[Amount, ...] | None = None
    breaks: tuple[Break, ...] = Field(default=(), max_length=MOST_BREAK_RULES)
    pause: StrictBool = True
    resources: dict[Name, Whole] = Field(default_factory=dict)
    setup_crew: Count | None = None
    objective: Objective | None = None
    _times_on_grid: tuple[float, ...] = PrivateAttr(default=())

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
        """Each stage of checks relies on those before it, so only the first that finds a fault reports."""
        for stage in (SetupInstance.faults, naming_faults, link_faults, calendar_faults):
            if faults := list(stage(self)):
                yield from faults
                return
        try:
            _ = self.arrays
        except OverflowError as error:
            yield Fault(str(error))

    @property
    def commitments(self) -> Commitments:
        """What a plan that is under way adds to the rules. Only a `Remainder` has any."""
        return Commitments()

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        """The objective, or the default one, as weights of measures for each level."""
        default = ["makespan", "setup"]
        if any(job.due is not None for job in self.jobs):
            default.insert(0, "lateness")
        if any(job.skip_cost for job in self.jobs):
            default.insert(0, "skipped")
        return self.commitments.levels or to_levels(self.objective or default)

    @cached_property
    def waits(self) -> list[tuple[Wait, ...]]:
        """By job, the jobs that it follows, each once and with its lags."""
        return find_waits(self)

    @cached_property
    def orders(self) -> Orders:
        """Which jobs make up each order, and which orders may be left out."""
        return find_orders(self)

    @cached_property
    def shares_resources(self) -> bool:
        """Whether jobs on different machines can compete for a resource, a tool or the setup crew."""
        crew_binds = self.setup_crew is not None and self.setup_crew < len(self.machines)
        return crew_binds or any(job.tool or any(job.uses.values()) for job in self.jobs)

    @cached_property
    def is_linked(self) -> bool:
        """Whether machines depend on one another. A shop in which they do not is called free."""
        return self.shares_resources or any(job.after for job in self.jobs)

    @cached_property
    def has_greatest_lags(self) -> bool:
        """Whether some job must start within a given time of another's end."""
        return any(
            isinstance(entry, Lag) and entry.max is not None for job in self.jobs for entry in job.after
        )

    @cached_property
    def has_setup_breaks(self) -> bool:
        """Whether some break stops only the setups."""
        return any(rule.only for rule in self.breaks)

    @cached_property
    def calendars(self) -> list[Calendar]:
        """By machine, when it can run jobs."""
        return self._calendars_of(rule for rule in self.breaks if not rule.only)

    @cached_property
    def setup_calendars(self) -> list[Calendar]:
        """By machine, when it can be set up."""
        return self._calendars_of(self.breaks) if self.has_setup_breaks else self.calendars

    def _calendars_of(self, breaks: Iterable[Break]) -> list[Calendar]:
        rules: dict[str | None, list[tuple[int, int, int]]] = {name: [] for name in (None, *self.machines)}
        for rule in breaks:
            rules[rule.machine].append((micro(rule.start), micro(rule.to), micro(rule.every or 0)))
        ready = self.ready or [0] * len(self.machines)
        return [Calendar(micro(at), rules[None] + rules[name]) for name, at in zip(self.machines, ready)]

    @cached_property
    def initial_index(self) -> list[int | None]:
        """By machine, the row in `setup` of the family that it is set up for."""
        families = {name: index for index, name in enumerate(self.families or ())}
        return [families.get(name or "") for name in self.initial_family or [None] * len(self.machines)]

    def setup_time(self, machine: int, before: int | None, job: int) -> float:
        """Return the setup on `machine` between two jobs, or infinity if that changeover is forbidden.

        `before` is None for the machine's first job.
        """
        if before is None and (machine, job) in self.commitments.barred_first:
            return math.inf
        if before is None and (initial := self.initial_index[machine]) is not None:
            return setups.lookup(self.setup, machine, initial, self.setup_index[job])
        return super().setup_time(machine, before, job)

    def keeps_tool(self, machine: int, before: int | None, job: int) -> bool:
        """Return whether the job's tool is on the machine already, from the job `before` or from time 0."""
        tool = self.jobs[job].tool
        if tool is None:
            return False
        if before is not None:
            return self.jobs[before].tool == tool
        return (
            self.initial_index[machine] == self.setup_index[job] or (machine, job) in self.commitments.fitted
        )

    def flow_origin(self, job: int) -> float:
        """Return the time from which the job's flow counts."""
        origins = self.commitments.flow_origins
        return origins[job] if origins else self.jobs[job].release

    @cached_property
    def depends_on_grid(self) -> bool:
        """Whether a finer tick could allow a better schedule.

        To keep a greatest lag over a break, a job may leave a last sliver of its work until after the break.
        The thinner the sliver, the better, so in continuous time no schedule need be the best. The tick of
        such a shop also divides 1, and its bounds hold for the schedules whose times are whole ticks.
        """
        return self.has_greatest_lags and self.pause and any(not rule.only for rule in self.breaks)

    @property
    def times_on_grid(self) -> tuple[float, ...]:
        """Times beyond the instance's own that the tick must divide."""
        return (1, *self._times_on_grid) if self.depends_on_grid else ()

    def with_times_on_grid(self, times: Iterable[float]) -> Self:
        """Return the same shop, with a tick that divides these times if it `depends_on_grid`."""
        if not self.depends_on_grid:
            return self
        finer = self.model_copy()
        finer._times_on_grid = tuple(times)
        vars(finer).pop("_scaled", None)
        return finer

    @cached_property
    def _scaled(self) -> tuple[Fraction, ShopArrays]:
        return make_arrays(self)

    @property
    def tick(self) -> Fraction:
        """The largest unit that divides every time."""
        return self._scaled[0]

    @property
    def horizon(self) -> int:
        """A time, in ticks, that no schedule without needless waiting passes."""
        return self.arrays.horizon

    @property
    def arrays(self) -> ShopArrays:
        """The shop in whole ticks, for models, solvers and kernels."""
        return self._scaled[1]
