"""What a user may say about how a file is to be read."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from milp_sched.errors import InputError, suggest
from milp_sched.io.moments import moment_of, to_datetime
from milp_sched.io.text import FilePath
from milp_sched.io.units import TIME_UNITS, UNIT_NAMES
from milp_sched.problems.machines import MOST_MACHINES

DATE_ORDERS = ("day", "month")
ADDED = "+"
"""Stands before the names of the tables in a file of new orders, so that an option can be for those alone."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """As the arguments of `read`."""

    setups: FilePath | None = None
    machines: int | str | Sequence[str] | None = None
    start: str | dt.date | None = None
    unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    mapping: FilePath | Mapping[str, Any] | None = None
    date_order: str | None = None
    encoding: str | None = None
    finished: frozenset[str] = frozenset()
    """For a fresh export, the jobs of the old plan. No job waits for one of them that the file lacks."""
    families: tuple[str, ...] = ()
    """For a fresh export, the old plan's families. Their changeovers are kept though no job may have them."""
    default_start: str | None = None
    """For a fresh export, the old plan's start. It serves if neither the file nor `start` gives one."""

    def __post_init__(self) -> None:
        if self.unit is not None:
            if (unit := TIME_UNITS.get(str(self.unit).casefold())) is None:
                raise InputError(f"--unit: there is no unit {self.unit!r}; {suggest(self.unit, UNIT_NAMES)}")
            object.__setattr__(self, "unit", unit)
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order: must be day or month, not {self.date_order!r}")
        try:
            b"a\0\0\0".decode(self.encoding or "ascii")
        except (LookupError, ValueError):
            raise InputError(f"--encoding: there is no encoding {self.encoding!r}; try cp1250") from None
        _ = self.origin, self.machine_names

    @cached_property
    def origin(self) -> dt.datetime | None:
        if self.start is None:
            return None
        try:
            if (moment := moment_of(self.start)) is None or getattr(self.start, "tzinfo", None):
                raise ValueError('must be a date and time on the wall clock, such as "2027-01-04 06:00"')
            return to_datetime(moment, self.date_order, None)
        except ValueError as error:
            raise InputError(f"--start: {self.start!r} {error}") from None

    @property
    def machine_count(self) -> int | None:
        """If the machines are given as a number."""
        return int(str(self.machines)) if re.fullmatch(r"\s*-?[0-9]{1,9}\s*", str(self.machines)) else None

    @cached_property
    def machine_names(self) -> list[str] | None:
        if self.machines is None:
            return None
        if (count := self.machine_count) is not None:
            names = [f"M{number + 1}" for number in range(min(count, MOST_MACHINES + 1))]
        else:
            given = (
                self.machines if isinstance(self.machines, list | tuple) else str(self.machines).split(",")
            )
            names = [str(name).strip() for name in given]
        if not 1 <= len(names) <= MOST_MACHINES or "" in names or len(set(names)) < len(names):
            raise InputError(f"--machines: must be a number from 1 to {MOST_MACHINES:,}, or different names")
        return names

    @property
    def for_tables_only(self) -> list[str]:
        """The options that are given, and mean nothing to other files."""
        choices = {"--column": self.columns, "--table": self.tables, "--value": self.values}
        given = {flag: any(not name.startswith(ADDED) for name in own) for flag, own in choices.items()}
        given |= {"--machines": bool(self.machines), "--mapping": bool(self.mapping)}
        return [flag for flag, is_given in given.items() if is_given]
