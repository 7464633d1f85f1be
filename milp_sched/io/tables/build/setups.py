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
from milp_sched.io.tables.build.context import Context, rounded
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.build.jobs import Task
from milp_sched.io.tables.build.matrices import Axes, changeover_table, check_size, machine_table
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.cells.kinds import is_no
from milp_sched.io.tables.cells.sheet import Names, fold
from milp_sched.io.tables.table import Column, Table, column_named
from milp_sched.problems.numbers import Floats

JOINT = " / "
"""Stands between the attributes in the name of a family."""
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
        self.data, self.tasks, self.tables, self.fleet, self.context = data, tasks, tables, fleet, context
        self.parts: list[Rows] = list({id(task.rows): task.rows for task in tasks if task.rows}.values())
        self.size = len(data.get("machines", ())) or 1
        self.changeovers = [column for table in tables for column in table.having("changeover")]
        headings = [
            column.name or column.heading for rows in self.parts[:1] for column in rows.having("family")
        ]
        headings += [table.by for table in tables] + [column.name for column in self.changeovers]
        self.attributes = list(dict.fromkeys(filter(None, headings)))
        if not self.attributes and any("family" in task.job for task in tasks):
            self.attributes = ["family"]
        self.has_own_times = any(any(task.setups.values()) for task in tasks)
        is_by_job = any(not table.by for table in self._of_kind("setup")) or any(
            not own.name for own in self.changeovers
        )
        self.is_by_job = (
            is_by_job and (self.has_own_times or bool(self.attributes)) and "families" not in data
        )
        if self.is_by_job:
            self.attributes.append("")
        self.values = [self._values(attribute) for attribute in self.attributes]
        """By attribute and job."""
        self.initial = self._initial()

    def _of_kind(self, kind: str) -> list[Table]:
        return [table for table in self.tables if table.kind == kind]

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
        tabled, spellings = set(map(fold, self._tabled(attribute))), dict[str, str]()
        for at, (task, value) in enumerate(zip(self.tasks, values)):
            if value is None or (first := spellings.setdefault(fold(value).rstrip(".,;"), value)) == value:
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
        ends = [own for table in self.tables if table.by == attribute for own in table.having("from", "to")]
        keys = [own for table in self.tables for own in table.having("key") if own.name == attribute]
        return [code for column in ends + keys for code in column.codes]

    def _initial(self) -> list[Family]:
        """Return, by machine, each attribute that it is set up for."""
        given = self.data.pop("initial_family", [])
        table = [
            [*given, *[None] * self.size][: self.size] if at == 0 else [None] * self.size
            for at in range(len(self.attributes))
        ]
        if len(given) > self.size or (given and not table):
            self.data["initial_family"] = given  # for the schema to refuse
        columns = list(self.fleet.columns("initial_family")) if self.fleet else []
        tools = [column.heading for rows in self.parts for column in rows.having("tool")]
        for column in columns:
            self.context.places["initial_family",] = column.place
            found = self._through_products(column) | {column.name: column}
            found = {name: own for name, own in found.items() if name and name in self.attributes}
            if not found and table and len(columns) == 1 and column.name not in tools:
                found = {self.attributes[0]: column}
            if not found:
                self.context.account.leave(column.place, f"no changeover depends on {column.heading!r}")
            for attribute, own in found.items():
                tabled = self._tabled(attribute)  # a family may be called "None"
                names = [
                    None if is_no(name) and name not in tabled else name
                    for name in self.context.plain(own, "name")
                ]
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
                    found |= {own.heading: own.take(rows) for own in table.columns if own is not key}
        return found

    def _as_the_jobs_spell(self, values: Sequence[Any], names: Sequence[Any]) -> list[Any]:
        spellings = list(dict.fromkeys(filter(None, self.data.get("families") or values)))
        known = Names(spellings)
        return [name if not name or (at := known.find(name)) is None else spellings[at] for name in names]

    def _former(self) -> list[Family]:
        """Return the families of an earlier plan whose changeovers the tables know."""
        count, families = len(self.attributes), []
        known = [
            {*map(fold, self._tabled(attribute)), *map(fold, values)}
            for attribute, values in zip(self.attributes, self.values)
        ]
        for name in self.context.options.families:
            parts = name.split(JOINT) if count + self.has_own_times > 1 else [name]
            own = re.fullmatch(r"setup((?: [0-9]+(?:\.[0-9]+)?)+)", parts[-1]) if self.has_own_times else None
            times = tuple(map(float, own[1].split())) if own else (0,)
            is_known = all(fold(part) in labels for part, labels in zip(parts, known))
            if is_known and len(parts) == count + bool(own) and len(times) in (1, self.size):
                values = [self._as_the_jobs_spell(own, [part])[0] for own, part in zip(self.values, parts)]
                families.append((*values, times * (self.size // len(times))))
        return families

    def read(self) -> None:
        data, tasks = self.data, self.tasks
        own_times = [_own_times(task, self.size) for task in tasks]
        of_tasks = list(zip(*self.values, own_times))
        no_time = (0,) * self.size
        of_machines = [(*own, no_time) if any(own) else None for own in self.initial]
        is_plain = len(self.attributes) == 1 and not self.has_own_times
        if "families" in data and is_plain:
            families = [(name, no_time) for name in data["families"]]
        else:
            others = [*filter(None, of_machines), *self._former()]
            families = [own for own in dict.fromkeys(of_tasks + others) if own[0] is not None or not is_plain]
        if (self.attributes or self.has_own_times) and families:
            names = [self._name(family) for family in families]
            data["families"] = names
            index = {family: at for at, family in enumerate(families)}
            for task, family in zip(tasks, of_tasks):
                if family in index or family[0] is not None:
                    task.job["family"] = names[index[family]] if family in index else family[0]
            if any(of_machines) or self.context.places.get(("initial_family",)):
                data.setdefault(
                    "initial_family", [own and self._name(own) for own in of_machines] or [None] * self.size
                )
        else:
            self.attributes, self.values = [""], [[task.job.get("name") for task in tasks]]
            families = [(name, no_time) for name in self.values[0]]
        self._add_tables(families)

    def _name(self, family: Family) -> str:
        *values, times = family
        own = "setup " + " ".join(f"{time:.15g}" for time in (times if len(set(times)) > 1 else times[:1]))
        return JOINT.join([*(value or "-" for value in values), *([own] if self.has_own_times else [])])

    def _axes(self, attribute: int, families: Sequence[Family]) -> Axes:
        labels = list(
            dict.fromkeys(family[attribute] for family in families if family[attribute] is not None)
        )
        index = {label: at for at, label in enumerate(labels)}
        runs, starts = np.zeros((2, self.size, len(labels)), dtype=bool)
        for task, value in zip(self.tasks, self.values[attribute]):
            times = task.job.get("processing")
            if value in index:
                is_listed = isinstance(times, list) and len(times) == self.size
                runs[:, index[value]] |= [time is not None for time in times or ()] if is_listed else True
        for machine, own in enumerate(self.initial):
            if own[attribute] in index:
                starts[machine, index[own[attribute]]] = True
        return Axes("family" if self.attributes[attribute] else "job", labels, runs, starts)

    def _add_tables(self, families: Sequence[Family]) -> None:
        data, context, parts = self.data, self.context, list[Floats]()
        for kind in ("setup", "setup_cost", "first_setup", "capacity"):
            for table in self._of_kind(kind)[:1]:
                if kind in data:
                    context.faults.add(
                        table.place, (f"{kind!r} is in {context.places[kind,]} too; keep one of the two")
                    )
                context.places[kind,] = table.place
        clashing = self._of_kind("first_setup") + ([] if self.attributes else self._of_kind("setup_cost"))
        if self.has_own_times and clashing:
            message = "cannot be used beside setup times of the jobs' own; keep one of the two"
            raise InputError(Fault(message, place=clashing[0].place))
        place = context.places.setdefault(("setup",), self.changeovers[0].place if self.changeovers else "")
        has_routes = any(task.label and task.job.get("order") for task in self.tasks)
        for at, attribute in enumerate(self.attributes):
            names = (attribute, "") if at == 0 and not self.is_by_job else (attribute,)
            tables = [table for table in self._of_kind("setup") if table.by in names]
            columns = [column for column in self.changeovers if column.name in names]
            if tables or columns:
                axes = self._axes(at, families)
                matrices = [changeover_table(tables, axes, self.fleet, context, has_routes)] if tables else []
                if (
                    not tables
                    and not parts
                    and len(self.changeovers) == 1
                    and self._is_one_number(columns[0])
                ):
                    data["setup"] = rounded(context.lengths(columns[0])[0] or 0)
                    continue
                matrices += [self._change_over_into(column, at, axes) for column in columns]
                parts += [
                    _by_family(matrix, axes.labels, [family[at] for family in families], place)
                    for matrix in matrices
                ]
        if self.has_own_times:
            check_size(
                len(families) ** 2 * (self.size if any(len(set(own[-1])) > 1 for own in families) else 1),
                place,
            )
            data["first_setup"] = times = np.array([family[-1] for family in families], dtype=float).T
            parts.append(
                np.tile(times[0], (len(families), 1))
                if (times == times[0]).all()
                else times[:, None, :].repeat(len(families), axis=1)
            )
            if isinstance(constant := data.get("setup"), int | float):
                parts.append(constant * (1 - np.eye(len(families))))
            context.account.note("every job needs its own setup time, whichever job is before it")
        if parts:
            data["setup"] = np.round(sum(parts[1:], parts[0]), 6)
        if tables := self._of_kind("setup_cost"):
            data["setup_cost"] = changeover_table(tables, self._axes(0, families), self.fleet, context)
        for table in self._of_kind("first_setup") + self._of_kind("capacity") if self.fleet else ():
            axes = self._axes(0, families) if table.kind == "first_setup" else self._days()
            data[table.kind] = machine_table(table, axes, self.fleet, context)  # type: ignore[arg-type]

    def _is_one_number(self, column: Column) -> bool:
        return column.table.kind == "settings" and len(self.attributes) == 1 and not self.has_own_times

    def _change_over_into(self, column: Column, attribute: int, axes: Axes) -> Floats:
        """Return the matrix of a time that holds after any other value: by value, by machine, or for all."""
        context, count = self.context, len(axes.labels)
        check_size(count**2 * (self.size if column.table.kind == "machines" else 1), column.place)
        context.account.note(
            f"{column.place}: needed after a job of another {axes.per}, and not before a machine's first"
        )
        between = 1 - np.eye(count)
        if column.table.kind == "settings":
            return between * (context.lengths(column)[0] or 0)
        if column.table.kind == "machines" and self.fleet:
            own = next(own for own in self.fleet.columns("changeover") if own.top == column.top)
            return np.array([between * (time or 0) for time in context.lengths(own)])
        into = np.full((self.size, count), np.nan)
        index = {label: at for at, label in enumerate(axes.labels)}
        for rows in self.parts:
            joined = next((own for own in rows.having("changeover") if own.top == column.top), None)
            key = column_named(rows.columns, self.attributes[attribute]) or rows.having("job")[0]
            times = context.lengths(joined) if joined else []
            machines = rows.texts("allowed") if rows.layout == "choices" else [""] * len(rows)
            for row, (label, time, machine) in enumerate(zip(key.texts, times, machines)):
                if label in index and time is not None:
                    spot = (self.fleet and self.fleet.find(machine)) or slice(None), index[label]
                    if np.any((into[spot] >= 0) & (into[spot] != time)):
                        context.faults.add(
                            key.place_of(row), (f"{column.heading!r} has no single time for {label!r}")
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
    common = task.setups.get(None, 0)
    if len(task.setups) <= (None in task.setups):
        return (rounded(common),) * size
    return tuple(rounded(common + task.setups.get(machine, 0)) for machine in range(size))


def _by_family(matrix: Floats, labels: Sequence[str], values: Sequence[Any], place: str) -> Floats:
    """Spread one attribute's matrix over the families. A missing value needs no time."""
    if list(labels) == list(values):
        return matrix
    check_size(len(values) ** 2 * (len(matrix) if matrix.ndim == 3 else 1), place)
    index = {label: at for at, label in enumerate(labels)}
    order = np.array([index.get(value, len(labels)) for value in values])
    padded = np.pad(matrix, [(0, 0)] * (matrix.ndim - 2) + [(0, 1), (0, 1)])
    return padded[..., order[:, None], order]
