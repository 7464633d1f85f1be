"""Builds the JSON form from tables whose meanings are all known, and tells each fault where it stood."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from milp_sched.errors import Fault, InputError, KeyPath, spell_path
from milp_sched.io.account import Account
from milp_sched.io.options import ReadOptions
from milp_sched.io.places import locating
from milp_sched.io.tables.build.calendars import read_calendars
from milp_sched.io.tables.build.context import Context, is_number, put_units_in_cells
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.build.jobs import make_tasks
from milp_sched.io.tables.build.links import link_followers
from milp_sched.io.tables.build.own_tables import read_own_table, read_settings
from milp_sched.io.tables.build.rows import Rows, join_tables
from milp_sched.io.tables.build.setups import Setups
from milp_sched.io.tables.build.task import Task
from milp_sched.io.tables.build.work import Work
from milp_sched.io.tables.layout import (
    job_keys,
    keys_of,
    own_tables,
    possible_job_keys,
    schemas,
    stated_problem,
)
from milp_sched.io.tables.mapping import CALENDARS, MATRICES, WORK, TableMapping
from milp_sched.io.tables.table import Table
from milp_sched.io.tables.times import CLOCK, origin_of, settings_of, time_columns, units_in
from milp_sched.problems.documents import parse_instance
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import ON_THE_CLOCK, moment_text


class Builder:
    """With a `known` instance, the tables add to that one, in its machines, unit and origin."""

    def __init__(
        self,
        tables: Sequence[Table],
        mapping: TableMapping,
        options: ReadOptions,
        account: Account,
        known: Instance | None = None,
    ) -> None:
        self.tables = mapping.applied(tables)
        self.known = known
        self.settings = settings_of(self.tables)
        values = {role: column.cells[0] for role, column in self.settings.items()}
        self.problem = known.problem if known else stated_problem(values)
        options = replace(options, machines=mapping.machines or None)
        origin = origin_of(self.tables, options, mapping.date_order)
        if known is not None:
            origin = dt.datetime.fromisoformat(known.origin) if known.origin else None
        bare_unit = mapping.unit or (known.unit if known else None)
        self.context = Context(
            options,
            account,
            unit=self._unit(bare_unit),
            bare_unit=bare_unit,
            origin=origin,
            date_order=mapping.date_order,
            is_ours="format" in self.settings,
        )
        self.machines = self._listed_machines(options)
        self.tasks: list[Task] = []
        self.parts: list[Rows] = []
        for table in self.tables:
            if table.kind != "settings" and (units := table.first("unit")):
                put_units_in_cells(list(time_columns([table])), units, self.context)

    def _of_kind(self, *kinds: str) -> list[Table]:
        return [table for table in self.tables if table.kind in kinds]

    def _listed_machines(self, options: ReadOptions) -> list[str]:
        """Return the machines that the instance, the option or the settings list, if any does."""
        named = None if options.machine_count else options.machine_names
        if machines := getattr(self.known, "machines", None) or named:
            return list(machines)
        listed = self.settings["machines"].texts if "machines" in self.settings else []
        is_count = options.machine_count and len(listed) == 1
        return [] if is_count else listed

    def _unit(self, bare_unit: str | None) -> str | None:
        """Return the one unit that all times have, or else minutes."""
        units: set[str | None] = {CLOCK} if self._of_kind(*CALENDARS) else set()
        for column in time_columns(self.tables):
            of_column = {unit or bare_unit for unit in units_in(column)}
            if "d" in of_column and column.role in (*WORK, "setup") and self._of_kind("shifts"):
                message = "a time in days may mean days of work or of 24 hours; write it in hours"
                raise InputError(Fault(message, place=column.place))
            units |= of_column
        is_mixed = len(units) > 1 or CLOCK in units
        if is_mixed and self.problem not in (None, *ON_THE_CLOCK):
            raise InputError(f"the times of a {self.problem} problem must all be in one unit")
        if self.known is None:
            return "min" if is_mixed else next(iter(units), bare_unit)
        if is_mixed and self.known.unit is None:
            raise InputError(
                "has clock times, rates or mixed units, but the instance has no unit; give --unit"
            )
        return self.known.unit

    def _jobs(self) -> Fleet | None:
        """Make the tasks, and return the machines if the problem has any."""
        context = self.context
        with locating(lambda path: self.settings["problem"].place):
            keys = possible_job_keys(self.problem)
        products = self._of_kind("products")
        self.parts = [join_tables(table, products, context) for table in self._of_kind("jobs")]
        fleet = None
        if "processing" in keys:
            fleet = Fleet(self._of_kind("machines"), self.parts, self.machines, context)
        self.machines = fleet.machines if fleet else []
        for rows in self.parts:
            work = Work(rows, fleet, self.settings.get("efficiency"), context) if fleet else None
            self.tasks += make_tasks(rows, work, keys, context)
        self.tasks = link_followers(self.tasks, context)
        return fleet

    def jobs(self) -> list[dict[str, Any]]:
        """Return just the jobs, for a `known` instance that has its own setups. They are not validated."""
        self._jobs()
        for task in self.tasks:
            if any(task.setups.values()):
                raise InputError(
                    "the new jobs have setup times of their own, but the instance has them by family"
                )
            if task.rows and (column := task.rows.first("family")) and column.texts[task.row]:
                task.job["family"] = column.texts[task.row]
        self.context.faults.raise_any()
        return [task.job for task in self.tasks]

    def changeovers(self) -> Instance:
        """Return the `known` instance with the tables' changeovers in place of its own."""
        assert self.known is not None
        data = self.known.to_dict()
        data.pop("setup", None)
        fleet = Fleet([], [], self.machines, self.context) if self.machines else None
        Setups(data, [Task(job) for job in data["jobs"]], self.tables, fleet, self.context).read()
        return self._validated(data)

    def instance(self, name: str, more: Sequence[Mapping[str, Any]] = ()) -> Instance:
        """Return the instance, with `more` jobs in their JSON form after its own."""
        context = self.context
        data: dict[str, Any] = {"name": name}
        read_settings(list(self.settings.values()), data, context)
        context.faults.raise_any()
        fleet = self._jobs()
        self.tasks += [Task(dict(job)) for job in more]
        data["jobs"] = [task.job for task in self.tasks]
        if fleet:
            data["machines"] = fleet.machines
            fleet.read(data)
        for table in self._of_kind(*own_tables()):
            if table.kind not in MATRICES:
                read_own_table(table, data, context)
        Setups(data, self.tasks, self.tables, fleet, context).read()
        if fleet and (calendars := self._of_kind(*CALENDARS)):
            read_calendars(calendars, fleet, data, context)
        self._add_resources(data)
        data["problem"] = self.problem or self._problem_of(data)
        if data["problem"] == "cost" and context.origin:  # that problem knows no overdue jobs
            for job in data["jobs"]:
                if is_number(job.get("due")) and job["due"] < 0:
                    job["due"] = 0
        if context.unit:
            data["unit"] = context.unit
        if context.origin:
            given = self.settings["origin"].texts[0] if "origin" in self.settings else ""
            is_exact = context.is_ours and "T" in given and not context.options.start
            data["origin"] = given if is_exact else moment_text(context.origin)
        return self._validated(data)

    def _add_resources(self, data: dict[str, Any]) -> None:
        """Add the tools and resources that no table lists. There is one of each, unless a column says."""
        counts = {
            id(rows): self.context.amounts(column) for rows in self.parts if (column := rows.first("units"))
        }
        units: dict[str, Any] = {}
        for task in self.tasks:
            count = counts[id(task.rows)][task.row] if id(task.rows) in counts else None
            if "tool" in task.job:  # then the number is the tool's
                units.setdefault(task.job["tool"], 1 if count is None else count)
                count = None
            for name in task.job.get("uses", ()):
                units.setdefault(name, 1 if count is None else count)
        if missing := [name for name in units if name not in data.get("resources", ())]:
            data["resources"] = data.get("resources", {}) | {name: units[name] for name in missing}
            if not counts:
                self.context.account.note(
                    "there is taken to be one of each tool or resource whose number is not given"
                )

    def _problem_of(self, data: Mapping[str, Any]) -> str:
        """Return the simplest problem that has all the keys. Due times alone make a shop."""
        roles = {column.role for rows in self.parts for column in rows.columns}
        keys = {key for job in data["jobs"] for key in job if key != "info"}
        keys |= roles & {"due", "late_cost"}
        setup = data.get("setup")
        has_bans = isinstance(setup, np.ndarray) and np.isinf(setup).any()

        def fits(problem: str) -> bool:
            schema = schemas()[problem]
            return keys <= job_keys(schema).keys() and data.keys() <= keys_of(schema).keys() and not has_bans

        if roles & {"handling_cost", "waiting_cost"} or (_has_plain_costs(self.parts[0]) and fits("cost")):
            return "cost"
        return "makespan" if fits("makespan") else "shop"

    def locate(self, path: KeyPath) -> str:
        """Return where the value at a path in the JSON form stood."""
        key = next((part for part in reversed(path) if isinstance(part, str)), "")
        for length in range(len(path), 0, -1):
            if place := self.context.places.get(path[:length]):
                return f"{place} ({key})"
        match path:
            case ("jobs", int(job), *rest) if job < len(self.tasks) and self.tasks[job].rows:
                return f"{self.tasks[job].place(tuple(rest), self.machines)} ({key})"
            case ("jobs" | "machines", *_) if self.parts:
                return f"{self.parts[0].table.place} ({key})"
        return f"settings, {spell_path(path)}" if path else ""

    def _validated(self, data: Mapping[str, Any]) -> Instance:
        """Return the instance, or raise every fault: those of the cells, and the schema's in other rows."""
        faults = self.context.faults
        try:
            with locating(self.locate):
                instance = parse_instance(data)
        except InputError as error:
            told = {fault.place for fault in faults}
            told |= {place.partition(", column")[0] for place in told}
            others = [fault for fault in error.faults if fault.place.rpartition(" (")[0] not in told]
            raise InputError([*faults, *others]) from None
        faults.raise_any()
        return instance


def _has_plain_costs(rows: Rows) -> bool:
    """Return whether every job has a number for its due time, beside a column that is headed `late_cost`."""
    due = rows.first("due")
    late = rows.first("late_cost")
    if due is None or late is None or late.heading.casefold().replace(" ", "_") != "late_cost":
        return False
    return due.holds("number") and None not in due.cells
