"""The families, and the setups between them.

A setup is a sum of parts: a changeover for each attribute that changes, such as the mould and the colour, and
the job's own setup time. A family is one combination of those attributes and own times.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from milp_sched.errors import Fault, InputError
from milp_sched.io.limits import MOST_COLUMNS
from milp_sched.io.tables.build.context import Context, is_number, rounded
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.build.matrices import Axes, changeover_table, check_size, machine_table
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.build.task import Task
from milp_sched.io.tables.cells.kinds import is_no
from milp_sched.io.tables.cells.sheet import Names, fold
from milp_sched.io.tables.mapping import MATRICES
from milp_sched.io.tables.table import Column, Table, column_named, columns_of
from milp_sched.problems.numbers import Floats

JOINT = " / "
"""Stands between the attributes in the name of a family."""
_OWN_TIMES = re.compile(r"setup((?: [0-9]+(?:\.[0-9]+)?)+)")
Family = tuple[Any, ...]
"""A value or None for each attribute, and then the own setup times by machine."""


class Setups:
    """Adds the families and their tables to `data`, and its family to each job."""

    def __init__(
        self,
        data: dict[str, Any],
        tasks: Sequence[Task],
        tables: Sequence[Table],
        fleet: Fleet | None,
        context: Context,
    ) -> None:
        self.data = data
        self.tasks = tasks
        self.tables = tables
        self.fleet = fleet
        self.context = context
        self.parts: list[Rows] = list({id(task.rows): task.rows for task in tasks if task.rows}.values())
        self.size = len(data.get("machines", ())) or 1
        self.changeovers = columns_of(tables, "changeover")
        self.has_own_times = any(any(task.setups.values()) for task in tasks)
        self.attributes = self._attributes()
        """The headings of the columns that changeovers depend on, with "" for the job itself."""
        lies_between_jobs = not all(table.by for table in self._of_kind("setup"))
        lies_between_jobs |= not all(column.name for column in self.changeovers)
        has_other_parts = self.has_own_times or bool(self.attributes)
        self.is_by_job = lies_between_jobs and has_other_parts and "families" not in data
        if self.is_by_job:
            self.attributes.append("")
        self.values = [self._values(attribute) for attribute in self.attributes]
        """By attribute and job."""
        self.initial = self._initial()

    def _of_kind(self, kind: str) -> list[Table]:
        return [table for table in self.tables if table.kind == kind]

    def _attributes(self) -> list[str]:
        families = self.parts[0].having("family") if self.parts else []
        headings = [column.name or column.heading for column in families]
        headings += [table.by for table in self.tables]
        headings += [column.name for column in self.changeovers]
        if not any(headings) and any("family" in task.job for task in self.tasks):
            return ["family"]
        return list(dict.fromkeys(filter(None, headings)))

    def _values(self, attribute: str) -> list[Any]:
        """Return each job's value. Two spellings are refused, unless a table shows them to be one."""
        if not attribute:
            return [task.job.get("name") for task in self.tasks]
        columns = {id(rows): column_named(rows.columns, attribute) for rows in self.parts}
        names = {key: self.context.plain(column, "name") for key, column in columns.items() if column}
        if len(names) < len(columns):
            raise InputError(f"the changeovers depend on {attribute!r}, but the jobs have no such column")
        values = [
            names[id(task.rows)][task.row] if task.rows else task.job.get("family") for task in self.tasks
        ]
        if "families" in self.data:
            return values
        tabled = set(map(fold, self._tabled(attribute)))
        spellings: dict[str, str] = {}
        for at, (task, value) in enumerate(zip(self.tasks, values)):
            if value is None:
                continue
            first = spellings.setdefault(fold(value).rstrip(".,;"), value)
            if first == value:
                continue
            if fold(value) == fold(first) and fold(first) in tabled:
                values[at] = first
                self.context.account.note(f"{value!r} is read as the family {first!r}")
            elif column := columns.get(id(task.rows)):
                message = f"is {value!r} the family {first!r}? Spell them alike, or set 'families' to both"
                self.context.faults.add(column.place_of(task.row), message)
        return values

    def _tabled(self, attribute: str) -> list[str]:
        """Return the values of an attribute that the tables of changeovers and products know."""
        ends = columns_of((table for table in self.tables if table.by == attribute), "from", "to")
        keys = [key for key in columns_of(self.tables, "key") if key.name == attribute]
        return [code for column in ends + keys for code in column.codes]

    def _initial(self) -> list[Family]:
        """Return, by machine, each attribute that it is set up for."""
        given = self.data.pop("initial_family", [])
        table: list[list[Any]] = [[None] * self.size for _ in self.attributes]
        if table:
            table[0] = (given + table[0])[: self.size]
        if len(given) > self.size or (given and not table):
            self.data["initial_family"] = given  # for the schema to refuse
        columns = list(self.fleet.columns("initial_family")) if self.fleet else []
        tools = [column.heading for rows in self.parts for column in rows.having("tool")]
        for column in columns:
            self.context.places["initial_family",] = column.place
            found = self._through_products(column) | {column.name: column}
            found = {name: source for name, source in found.items() if name and name in self.attributes}
            if not found and table and len(columns) == 1 and column.name not in tools:
                found = {self.attributes[0]: column}
            if not found:
                self.context.account.leave(column.place, f"no changeover depends on {column.heading!r}")
            for attribute, source in found.items():
                tabled = self._tabled(attribute)  # a family may be called "None"
                names = self.context.plain(source, "name")
                names = [None if is_no(name) and name not in tabled else name for name in names]
                table[self.attributes.index(attribute)] = names
        return list(zip(*map(self._as_the_jobs_spell, self.values, table)))

    def _through_products(self, products: Column) -> dict[str, Column]:
        """Return, by heading, what the tables of products say of those that the machines last ran."""
        found: dict[str, Column] = {}
        for table in self._of_kind("products"):
            for key in table.having("key"):
                rows = list(map(Names(key.texts).find, products.texts))
                is_known = all(row is not None or is_no(text) for row, text in zip(rows, products.texts))
                if key.name == products.name and is_known:
                    rows = [row if text else None for row, text in zip(rows, products.texts)]
                    found |= {other.heading: other.take(rows) for other in table.columns if other is not key}
        return found

    def _as_the_jobs_spell(self, values: Sequence[Any], names: Sequence[Any]) -> list[Any]:
        """Return the names, each in the spelling that it has among the families or the jobs' `values`."""
        spellings = list(dict.fromkeys(filter(None, self.data.get("families") or values)))
        known = Names(spellings)
        indices = [known.find(name) if name else None for name in names]
        return [name if at is None else spellings[at] for name, at in zip(names, indices)]

    def _former(self) -> list[Family]:
        """Return the families of an earlier plan whose changeovers the tables know. `_name` named them."""
        count = len(self.attributes)
        known = [
            {*map(fold, self._tabled(attribute)), *map(fold, values)}
            for attribute, values in zip(self.attributes, self.values)
        ]
        is_joined = count > 1 or (count == 1 and self.has_own_times)
        families = []
        for name in self.context.options.families:
            parts = name.split(JOINT) if is_joined else [name]
            times: tuple[float, ...] = (0,)
            if self.has_own_times and (setup := _OWN_TIMES.fullmatch(parts[-1])):
                times = tuple(map(float, setup[1].split()))
                parts.pop()
            is_known = all(fold(part) in labels for part, labels in zip(parts, known))
            if is_known and len(parts) == count and len(times) in (1, self.size):
                spelt = [
                    self._as_the_jobs_spell(values, [part])[0] for values, part in zip(self.values, parts)
                ]
                families.append((*spelt, times * (self.size // len(times))))
        return families

    def read(self) -> None:
        """Add the families, each job's and each machine's first, and the setups between them."""
        no_time = (0,) * self.size
        of_tasks = list(zip(*self.values, [_own_times(task, self.size) for task in self.tasks]))
        of_machines = [(*values, no_time) if any(values) else None for values in self.initial]
        is_plain = len(self.attributes) == 1 and not self.has_own_times
        if "families" in self.data and is_plain:
            families = [(name, no_time) for name in self.data["families"]]
        else:
            found = dict.fromkeys([*of_tasks, *filter(None, of_machines), *self._former()])
            families = [family for family in found if family[0] is not None or not is_plain]
        if (self.attributes or self.has_own_times) and families:
            self._add_families(families, of_tasks, of_machines)
        else:  # any changeovers lie between the jobs themselves
            self.attributes = [""]
            self.values = [self._values("")]
            families = [(name, no_time) for name in self.values[0]]
        self._check_tables()
        self._add_setups(families)
        self._add_other_tables(families)

    def _add_families(
        self, families: Sequence[Family], of_tasks: Sequence[Family], of_machines: Sequence[Family | None]
    ) -> None:
        self.data["families"] = list(map(self._name, families))
        names = dict(zip(families, self.data["families"]))
        for task, family in zip(self.tasks, of_tasks):
            name = names.get(family, family[0])  # an unknown one is for the schema to refuse
            if name is not None:
                task.job["family"] = name
        if any(of_machines) or self.context.places.get(("initial_family",)):
            initial = [self._name(family) if family else None for family in of_machines]
            self.data.setdefault("initial_family", initial or [None] * self.size)

    def _name(self, family: Family) -> str:
        """Return a name such as "M-10 / red / setup 30"."""
        *values, times = family
        parts = [value or "-" for value in values]
        if self.has_own_times:
            shown = times if len(set(times)) > 1 else times[:1]
            parts.append("setup " + " ".join(f"{time:.15g}" for time in shown))
        return JOINT.join(parts)

    def _axes(self, attribute: int, families: Sequence[Family]) -> Axes:
        """Return the values of an attribute, and on which machines each can occur."""
        labels = [
            value for value in dict.fromkeys(family[attribute] for family in families) if value is not None
        ]
        index = {label: at for at, label in enumerate(labels)}
        runs = np.zeros((self.size, len(labels)), dtype=bool)
        starts = np.zeros_like(runs)
        for task, value in zip(self.tasks, self.values[attribute]):
            times = task.job.get("processing")
            if value in index:
                is_listed = isinstance(times, list) and len(times) == self.size
                runs[:, index[value]] |= [time is not None for time in times or ()] if is_listed else True
        for machine, values in enumerate(self.initial):
            if values[attribute] in index:
                starts[machine, index[values[attribute]]] = True
        return Axes("family" if self.attributes[attribute] else "job", labels, runs, starts)

    def _check_tables(self) -> None:
        """Note where each table stands, and refuse one whose values are given elsewhere too."""
        places = self.context.places
        for kind in MATRICES:
            for table in self._of_kind(kind)[:1]:
                if kind in self.data:
                    message = f"{kind!r} is in {places[kind,]} too; keep one of the two"
                    self.context.faults.add(table.place, message)
                places[kind,] = table.place
        clashing = self._of_kind("first_setup") + ([] if self.attributes else self._of_kind("setup_cost"))
        if self.has_own_times and clashing:
            message = "cannot be used beside setup times of the jobs' own; keep one of the two"
            raise InputError(Fault(message, place=clashing[0].place))

    def _add_setups(self, families: Sequence[Family]) -> None:
        """Add `setup`, which is the sum of a matrix for each attribute and one for the jobs' own times."""
        context = self.context
        place = context.places.setdefault(("setup",), self.changeovers[0].place if self.changeovers else "")
        has_routes = any(task.label and task.job.get("order") for task in self.tasks)
        parts: list[Floats] = []
        for at, attribute in enumerate(self.attributes):
            names = (attribute, "") if at == 0 and not self.is_by_job else (attribute,)
            tables = [table for table in self._of_kind("setup") if table.by in names]
            columns = [column for column in self.changeovers if column.name in names]
            if not tables and not columns:
                continue
            if not tables and self._is_one_number():
                self.data["setup"] = rounded(context.lengths(columns[0])[0] or 0)
                continue
            axes = self._axes(at, families)
            matrices = [changeover_table(tables, axes, self.fleet, context, has_routes)] if tables else []
            matrices += [self._change_over_into(column, at, axes) for column in columns]
            values = [family[at] for family in families]
            parts += [_by_family(matrix, axes.labels, values, place) for matrix in matrices]
        if self.has_own_times:
            parts += self._add_own_times(families, place)
        if parts:
            self.data["setup"] = np.round(sum(parts[1:], parts[0]), 6)

    def _add_own_times(self, families: Sequence[Family], place: str) -> list[Floats]:
        """Add the jobs' own setup times as `first_setup`, and return them as parts of `setup` too."""
        count = len(families)
        differs_by_machine = any(len(set(family[-1])) > 1 for family in families)
        check_size(count**2 * (self.size if differs_by_machine else 1), place)
        times = np.array([family[-1] for family in families], dtype=float).T
        self.data["first_setup"] = times
        parts = [
            times[:, None, :].repeat(count, axis=1) if differs_by_machine else np.tile(times[0], (count, 1))
        ]
        if is_number(self.data.get("setup")):
            parts.append(self.data["setup"] * (1 - np.eye(count)))
        self.context.account.note("every job needs its own setup time, whichever job is before it")
        return parts

    def _add_other_tables(self, families: Sequence[Family]) -> None:
        """Add the costs of changeovers, the first setups and the capacities."""
        if tables := self._of_kind("setup_cost"):
            self.data["setup_cost"] = changeover_table(
                tables, self._axes(0, families), self.fleet, self.context
            )
        if self.fleet is None:
            return
        for table in self._of_kind("first_setup") + self._of_kind("capacity"):
            axes = self._axes(0, families) if table.kind == "first_setup" else self._days()
            self.data[table.kind] = machine_table(table, axes, self.fleet, self.context)

    def _is_one_number(self) -> bool:
        """Return whether a single setting is all that is said of setups, so that they need no matrix."""
        is_single = len(self.changeovers) == 1 and self.changeovers[0].table.kind == "settings"
        return is_single and len(self.attributes) == 1 and not self.has_own_times

    def _change_over_into(self, column: Column, attribute: int, axes: Axes) -> Floats:
        """Return the matrix of a time that holds after any other value: by value, by machine, or for all."""
        context = self.context
        count = len(axes.labels)
        check_size(count**2 * (self.size if column.table.kind == "machines" else 1), column.place)
        context.account.note(
            f"{column.place}: needed after a job of another {axes.per}, and not before a machine's first"
        )
        between = 1 - np.eye(count)
        if column.table.kind == "settings":
            return between * (context.lengths(column)[0] or 0)
        if column.table.kind == "machines" and self.fleet:
            by_machine = next(other for other in self.fleet.columns("changeover") if other.top == column.top)
            return np.array([between * (time or 0) for time in context.lengths(by_machine)])
        into = np.full((self.size, count), np.nan)
        index = {label: at for at, label in enumerate(axes.labels)}
        for rows in self.parts:
            joined = next((other for other in rows.having("changeover") if other.top == column.top), None)
            key = column_named(rows.columns, self.attributes[attribute]) or rows.having("job")[0]
            times = context.lengths(joined) if joined else []
            machines = rows.texts("allowed") if rows.layout == "choices" else [""] * len(rows)
            for row, (label, time, machine) in enumerate(zip(key.texts, times, machines)):
                if label in index and time is not None:
                    spot = (self.fleet and self.fleet.find(machine)) or slice(None), index[label]
                    if np.any((into[spot] >= 0) & (into[spot] != time)):
                        context.faults.add(
                            key.place_of(row), f"{column.heading!r} has no single time for {label!r}"
                        )
                    into[spot] = time
        into = np.nan_to_num(into)
        return between * (into[0] if (into == into[0]).all() else into[:, None, :])

    def _days(self) -> Axes:
        days = self.data.get("days")
        if not isinstance(days, int | float) or not 1 <= days <= MOST_COLUMNS:
            place = self.context.places.get(("days",), "settings, days")
            raise InputError(Fault("must be the number of days in the table of capacities", place=place))
        everywhere = np.ones((self.size, int(days)), dtype=bool)
        return Axes("day", [str(day + 1) for day in range(int(days))], everywhere, everywhere)


def _own_times(task: Task, size: int) -> tuple[float, ...]:
    """Return a job's own setup time on each machine."""
    if task.setups.keys() <= {None}:
        return (task.setup_on(0),) * size
    return tuple(map(task.setup_on, range(size)))


def _by_family(matrix: Floats, labels: Sequence[str], values: Sequence[Any], place: str) -> Floats:
    """Spread one attribute's matrix over the families. A missing value needs no time."""
    if list(labels) == list(values):
        return matrix
    check_size(len(values) ** 2 * (len(matrix) if matrix.ndim == 3 else 1), place)
    index = {label: at for at, label in enumerate(labels)}
    order = np.array([index.get(value, len(labels)) for value in values])
    padded = np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, 1), (0, 1)])
    return padded[..., order[:, None], order]
