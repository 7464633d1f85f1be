"""The machines: their names, the work centres that they form, and what the tables of machines say of each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.io.tables.build.context import Context, names_in, states_of
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.cells.kinds import is_all, is_no
from milp_sched.io.tables.cells.sheet import Names, fold, near, split_names
from milp_sched.io.tables.table import Column, Table
from milp_sched.problems.machines import MOST_MACHINES


class Fleet:
    """A label is the name of a machine, or of a work centre that stands for several."""

    def __init__(
        self, tables: Sequence[Table], parts: Sequence[Rows], given: Sequence[str], context: Context
    ) -> None:
        """Find the machines. If they are `given`, the tables may name no others."""
        self.tables = tables
        self.context = context
        self._members: dict[str, list[str]] = {}
        """The machines that each label stands for."""
        self._stopped: set[str] = set()
        self._groups: set[str] = set()
        for table in sorted(tables, key=lambda table: table.first("group") is None):
            self._add_table(table)
        context.faults.raise_any()
        self._labels = Names(list(self._members))

        columns = [column for rows in parts for column in rows.columns]
        roles = {column.role for column in columns}
        headed = [
            column.name for column in columns if column.role in ("machine", "stage", "tick") and column.name
        ]
        count = context.options.machine_count
        for name in given or headed:
            self._add(name, count if "stage" in roles and not given else None)
        self._is_from_jobs = "allowed" in roles and "machine" not in roles
        """Whether the jobs name their machines in cells, so that an idle one may be unknown."""
        for column in columns:
            if column.role == "allowed" and self._is_from_jobs and not given:
                # The rows that are left out count too, so that the machines stay the same from week to week.
                self._add_allowed(next(whole for whole in column.table.columns if whole.top == column.top))
        if not self._members:
            for name in context.options.machine_names or ():
                self._add(name)

        labels = given or (headed if "machine" in roles else list(self._members))
        names = (name for label in labels for name in self._members_of(label))
        self.machines = [name for name in dict.fromkeys(names) if name not in self._stopped]
        self._index = {name: index for index, name in enumerate(self.machines)}
        if not 0 < len(self.machines) <= MOST_MACHINES:
            raise InputError(f"needs from 1 to {MOST_MACHINES:,} machines, and has {len(self.machines):,}")
        if count not in (None, len(self.machines)) and "stage" not in roles:
            raise InputError(f"--machines says {count}, but the file has {', '.join(self.machines)}")

    def _members_of(self, label: str) -> list[str]:
        return list(self._members.values())[self._labels.find_loosely(label) or 0]

    def _add(self, label: str, count: int | None = None, is_exact: bool = True) -> None:
        """Add a label for `count` machines, unless it is known, if only in another spelling."""
        is_loose = self.tables or not is_exact
        if label not in self._members and not (is_loose and self._labels.find_loosely(label) is not None):
            self._members[label] = _numbered(label, count or 1)
            self._labels = Names(list(self._members))

    def _add_table(self, table: Table) -> None:
        """Add the machines and work centres that a table of machines lists."""
        names = table.first("machine")
        groups = table.first("group")
        counts = table.first("count")
        if names is None:
            raise InputError(Fault("needs a column with the names of the machines", place=table.place))
        numbers = self.context.amounts(counts) if counts else [None] * len(names.texts)
        states = states_of(table.columns, len(names.texts))
        for row, (name, count) in enumerate(zip(names.texts, numbers)):
            if not name or (count and (count % 1 or count > MOST_MACHINES)):
                self.context.faults.add(names.place_of(row), "needs a name, and a whole number of machines")
                continue
            if name not in self._members or (count and name not in self._groups):
                self._members[name] = _numbered(name, int(count or 1))
            if states[row] != "plan" or count == 0:
                self._stopped.update(self._members[name])
                self.context.account.leave(names.place_of(row), f"{name!r} is out of use")
            for group in split_names(groups.texts[row]).at_commas if groups else ():
                self._groups.add(group)
                self._members[group] = list(dict.fromkeys(self._members.get(group, []) + self._members[name]))

    def _add_allowed(self, column: Column) -> None:
        """Add a machine for each name in a column that the tables lack, unless it looks like a slip."""
        listed = list(self._members) if self.tables else []
        for text in sorted(column.codes, key=fold):
            if is_all(text) or is_no(text) or (self.tables and names_in(text, self._labels) is not None):
                continue
            for name in split_names(text).at_slashes:
                if self._labels.find(name) is not None or _is_misspelt(name, listed):
                    continue
                if self.tables and self._labels.find_loosely(name) is None:
                    self.context.account.note(
                        f"{name!r} is in no table of machines, and counts as one machine"
                    )
                if len(self._members) <= MOST_MACHINES:
                    self._add(name, is_exact=name.isdigit())

    def find(self, text: str) -> list[int] | None:
        """Return the machines that a text names, or None for a blank or "all".

        Raises:
            ValueError: It names one that is unknown.
        """
        if (found := names_in(text, self._labels)) is None:
            raise ValueError(f"unknown machine {text!r}; {suggest(text, self._members)}")
        if not found:
            return None
        members = list(self._members.values())
        return [self._index[name] for at in found for name in members[at] if name in self._index]

    def is_idle(self, text: str) -> bool:
        """Return whether a text may name a machine that is unknown only because no job lists it."""
        is_unknown = names_in(text, self._labels) is None and len(split_names(text).at_ands) == 1
        return self._is_from_jobs and not self.tables and is_unknown and not _is_misspelt(text, self._members)

    def named_by(self, column: Column) -> list[int]:
        """Return the machines that a column is for."""
        try:
            return self.find(column.name) or []
        except ValueError as error:
            raise InputError(Fault(str(error), place=column.place)) from None

    def columns(self, role: str) -> Iterator[Column]:
        """Yield the columns of the tables of machines with this role, with a cell for each machine."""
        for table in self.tables:
            rows: list[int | None] = [None] * len(self.machines)
            for row, name in enumerate(table.having("machine")[0].texts):
                for machine in self.find(name) or ():
                    rows[machine] = row
            yield from (column.take(rows) for column in table.having(role))

    def read(self, data: dict[str, Any]) -> None:
        """Add when each machine is ready, and what its time costs."""
        context = self.context
        for column in self.columns("ready"):
            data["ready"] = [time or 0 for time in context.points(column)]
            context.places["ready",] = column.place
        for column in self.columns("machine_cost"):
            period = context.scaled(1, column.unit.time) if column.unit else 1
            data["machine_cost"] = [round((cost or 0) / period, 6) for cost in context.amounts(column)]
            context.places["machine_cost",] = column.place


def _is_misspelt(name: str, known: Iterable[str]) -> bool:
    """Return whether a name is close to a known one in more than its digits: Press 3 is no Press 2."""
    twin = near(name, known)
    return twin is not None and re.sub(r"\d", "", twin) != re.sub(r"\d", "", name)


def _numbered(label: str, count: int) -> list[str]:
    return [label] if count == 1 else [f"{label} {number}" for number in range(1, count + 1)]
