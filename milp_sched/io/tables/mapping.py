"""What each table, column and code of a file means, by name and not by position.

docs/reference/mapping.md describes the format, and explains each kind, layout and role.
"""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import cache
from typing import Any, Literal, Self

from pydantic import Field, model_serializer, model_validator

from milp_sched.errors import suggest
from milp_sched.io.tables.layout import (
    BY_MACHINE,
    CHANGEOVERS,
    job_keys,
    own_tables,
    record_keys,
    schemas,
    setting_keys,
)
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import read_unit, spell_unit
from milp_sched.problems.schema import Record

OPEN = "?"
"""The meaning of whatever is still asked about."""
CALENDARS = ("shifts", "overtime", "downtime", "setters")
MATRICES = CHANGEOVERS + BY_MACHINE
ROUTES = ("route", "parallel")
"""The layouts in which the rows of an order are its operations."""
STEPWISE = (*ROUTES, "choices")
"""The layouts in which the rows of an order describe one piece of work together."""
REPEATS = (*STEPWISE, "lots", "separate")
"""What rows are that repeat an order or a product."""
RIVAL_LAYOUTS = (REPEATS, ("add", "replace"), ("prorate", "remaining"), ("transposed",))
"""A table has at most one word of each."""
LAYOUTS = tuple(word for rivals in RIVAL_LAYOUTS for word in rivals)
POINTS = ("due", "release", "deadline", "pin_start")
WAITS_BEFORE = ("min_lag", "max_lag")
WAITS = (*WAITS_BEFORE, "wait", "max_wait")
WORK = ("machine", "time", "stage")
AMOUNTS = ("quantity", "open", "made", "lot")
LIMITS = ("at_most", "at_least")
"""The roles of a machine's limits on a column of the jobs, whose heading is their `name`."""
STATUSES = ("plan", "skip", "hold", "break", "overtime")
_ROLES = {
    "jobs": "job step operation key machine time stage tick allowed barred setup changeover cavities pack "
    "efficiency units unit status skip keep optional priority rank clock wait "
    "max_wait quantity open made progress lot",
    "machines": (
        "machine group count time efficiency changeover ready initial_family machine_cost status skip keep "
        "at_most at_least"
    ),
    "setup": "from to machine time unit skip keep",
    "shifts": (
        "machine day last_day start end hours tick length break break_start break_end "
        "label setters status skip keep"
    ),
    "settings": "clock changeover efficiency",
}


@cache
def kinds() -> tuple[str, ...]:
    return ("jobs", "products", "machines", *CALENDARS, "settings", *own_tables(), "ignore")


@cache
def roles_of(kind: str) -> tuple[str, ...]:
    """Return what a column may be in a table of this kind."""
    if kind in ("jobs", "products"):
        keys = [key for schema in schemas().values() for key in job_keys(schema)]
        own = [*_ROLES["jobs"].split(), *(key for key in keys if key not in ("name", "processing", "modes"))]
    elif kind == "settings":
        own = [*_ROLES[kind].split(), *setting_keys()]
    else:
        like = "shifts" if kind in CALENDARS else "setup" if kind in MATRICES else kind
        own = _ROLES[like].split() if like in _ROLES else list(record_keys(kind))
    return tuple(dict.fromkeys([*own, "info", "ignore"]))


class ColumnMeaning(Record):
    """In a file, one that has nothing but a role is written as that word."""

    role: str
    unit: str = ""
    name: str = ""
    """What the column speaks of: a machine, a resource, weekdays, or another column by its heading."""
    step: str = ""
    """Columns with the same belong together, as do those of one operation."""
    values: dict[str, str | int | float] = Field(default_factory=dict)
    """What each code in its cells means."""

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        return {"role": data} if isinstance(data, str) else data

    @model_serializer
    def _as_data(self) -> str | dict[str, Any]:
        given = {key: value for key, value in self if value}
        return self.role if len(given) == 1 else given

    def apply(self, column: Column) -> None:
        column.role, column.name, column.step = self.role, self.name, self.step
        column.unit = read_unit(self.unit, is_amount=self.role in AMOUNTS)
        column.values = {code: str(meaning) for code, meaning in self.values.items()}


class TableMeaning(Record):
    kind: str
    layout: tuple[str, ...] = ()
    unit: str = ""
    """Of the times in a matrix, which has no columns of its own."""
    by: str = ""
    """The heading of the column whose values a table of changeovers lies between, unless they are jobs."""
    days: str = ""
    """The weekdays of working hours that name none."""
    machines: tuple[str, ...] = ()
    """Those that the table holds for, if not all."""
    values: dict[str, str | int | float] = Field(default_factory=dict)
    """What each code in a table of changeovers means."""
    columns: dict[str, ColumnMeaning] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known_words(self) -> Self:
        words = [(self.kind, kinds()), *((word, LAYOUTS) for word in self.layout)]
        if self.kind in kinds():
            words += [(column.role, roles_of(self.kind)) for column in self.columns.values()]
        for word, known in words:
            if word != OPEN and word not in known:
                raise ValueError(f"unknown meaning {word!r}; {suggest(word, known)}")
        for column in [ColumnMeaning(role="time", unit=self.unit), *self.columns.values()]:
            _check_values(column)
            if column.unit and read_unit(column.unit, is_amount=column.role in AMOUNTS) is None:
                raise ValueError(f"{column.unit!r} is no unit, such as min, units/h or min/unit")
        return self

    def apply(self, table: Table) -> None:
        """Give the table its own meaning, and not yet its columns."""
        table.kind, table.layout, table.machines = self.kind, set(self.layout), list(self.machines)
        table.unit, table.by, table.days = read_unit(self.unit), self.by, self.days
        table.values = {code: str(meaning) for code, meaning in self.values.items()}


def _check_values(column: ColumnMeaning) -> None:
    for code, meaning in column.values.items():
        if column.role == "status" and meaning not in (*STATUSES, OPEN):
            raise ValueError(f"unknown meaning {meaning!r} of {code!r}; {suggest(meaning, STATUSES)}")


class TableMapping(Record):
    """All that must be known to build an instance from a file's tables, but for when the plan starts."""

    format: Literal["milp-sched-mapping/1"]
    unit: Literal["s", "min", "h", "d"] | None = None
    """Of the times that name none."""
    date_order: Literal["day", "month"] | None = None
    machines: int | tuple[str, ...] = ()
    """Their number or their names, as the option gives them."""
    tables: dict[str, TableMeaning]

    @classmethod
    def of(cls, tables: Iterable[Table], **keys: Any) -> TableMapping:
        """Write down the meanings that the tables and their columns have been given."""
        return cls(
            format="milp-sched-mapping/1", tables={table.name: _meaning(table) for table in tables}, **keys
        )

    def applied(self, tables: Iterable[Table]) -> list[Table]:
        """Return copies of the tables in use, which have this mapping's meanings and no others."""
        copies = []
        for table in tables:
            meaning, twin = self.tables[table.name], copy(table)
            if meaning.kind != "ignore":
                meaning.apply(twin)
                twin.columns = list(map(copy, table.columns))
                for column in twin.columns:
                    column.table = twin
                    meaning.columns.get(column.heading, ColumnMeaning(role="")).apply(column)
                copies.append(twin)
        return copies


def _spelled_unit(column: Column) -> str:
    """A column that has lost its role has lost that role's unit."""
    is_amount = column.unit is not None and column.unit.kind == "amount"
    return spell_unit(column.unit) if is_amount == (column.role in AMOUNTS) else ""


def _meaning(table: Table) -> TableMeaning:
    if table.kind in ("ignore", OPEN):
        return TableMeaning(kind=table.kind)
    columns = {
        own.heading: ColumnMeaning(
            role=own.role, unit=_spelled_unit(own), name=own.name, step=own.step, values=dict(own.values)
        )
        for own in table.columns
        if own.role
    }
    layout = tuple(word for word in LAYOUTS if word in table.layout)
    machines, unit = tuple(table.machines), spell_unit(table.unit)
    return TableMeaning(
        kind=table.kind,
        layout=layout,
        unit=unit,
        by=table.by,
        days=table.days,
        machines=machines,
        values=dict(table.values),
        columns=columns,
    )
