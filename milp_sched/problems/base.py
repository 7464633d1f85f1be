"""What every problem provides, and what its checker answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from milp_sched.params import Param
from milp_sched.problems.format import Row

if TYPE_CHECKING:
    from milp_sched.problems.schema import Instance, ScheduleRow


@dataclass(frozen=True)
class Verdict:
    """A checker's findings.

    `rows` is the schedule with every omitted value filled in. `objective` is exact, and None where
    the violations leave it without meaning. `details` holds the problem's own measures as JSON data.
    """

    objective: Fraction | None
    violations: list[str]
    rows: list[Row]
    unscheduled: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    later_levels: tuple[Fraction, ...] = ()
    """Where the objective has levels, the values that break its ties, in turn."""

    @property
    def levels(self) -> tuple[Fraction, ...]:
        """The value of every level, from the first on. It is empty if there is no objective."""
        return () if self.objective is None else (self.objective, *self.later_levels)


MOST_TIMES = 5_000_000
"""A generator refuses a request for more jobs times machines than this."""


@dataclass(frozen=True)
class Generator:
    """A family of random instances: `make(seed, **params)` returns one in its JSON form."""

    make: Callable[..., dict[str, Any]]
    help: str
    params: Mapping[str, Param]


@dataclass(frozen=True)
class Problem:
    """A problem's rules.

    Solvers work on a *plan*: the problem's own compact form of a schedule, with indices for names.
    """

    name: str
    objective_name: str
    """What people call the objective, such as "makespan" or "profit"."""
    maximize: bool
    instance_type: type[Instance]
    row_type: type[ScheduleRow]
    check: Callable[[Any, Sequence[Row]], Verdict]
    """The independent checker. Rows have the keys of `row_type`; an omitted value is absent or None."""
    to_rows: Callable[[Any, Any], list[Row]]
    """A plan as rows. It may omit what the checker fills in."""
    to_plan: Callable[[Any, Sequence[Row]], Any]
    """A valid verdict's rows as a plan that is at least as good."""
    objective_step: Callable[[Any], Fraction]
    """A number of which the objective of every plan is a whole multiple."""
    construct: Callable[[Any], Any]
    """A plain plan, made at once and with NumPy alone; None if it finds no valid one."""
    generators: Mapping[str, Generator]
    """By family; the first is the default."""
    derived_keys: tuple[str, ...] = ("start", "end")
    """Row keys that follow from the others and from the order of the rows."""
    explain: Callable[[Any], str] | None = None
    """For an instance with no schedule, a sentence on the rules that bear on its jobs."""
    with_any_sequence: Callable[[Any], Any] = lambda instance: instance
    """The instance without its rules on which job may directly follow which; itself if it has none."""
    on_grid_of: Callable[[Any, Sequence[Row]], Any] = lambda instance, rows: instance
    """The instance with a tick that suits a given schedule, so that `to_plan` loses nothing of it."""
