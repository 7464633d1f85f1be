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
from milp_sched.io.tables.build.context import Context, put_units_in_cells
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.build.jobs import Task, link_followers, make_tasks
from milp_sched.io.tables.build.own_tables import read_own_table, read_settings
from milp_sched.io.tables.build.rows import Rows, join_tables
from milp_sched.io.tables.build.setups import Setups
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
        self.tables, self.known = mapping.applied(tables), known
        self.settings = settings = settings_of(self.tables)
        self.problem = (
            known.problem if known else stated_problem({role: own.cells[0] for role, own in settings.items()})
        )
        options = replace(options, machines=mapping.machines or None)
        origin = origin_of(self.tables, options, mapping.date_order)
        if known is not None:
            origin = dt.datetime.fromisoformat(known.origin) if known.origin else None
        bare_unit = mapping.unit or (known.unit if known else None)
        self.context = Context(
            options,
            account,
            self._unit(bare_unit),
            bare_unit,
            origin,
            mapping.date_order,
            "format" in settings,
        )
        self.machines = list(
            getattr(known, "machines", None) or (() if options.machine_count else options.machine_names or ())
        )
        if (
            not self.machines
            and "machines" in settings
            and not (options.machine_count and len(settings["machines"].cells) == 1)
        ):
            self.machines = settings["machines"].texts
        self.tasks: list[Task] = []
        self.parts: list[Rows] = []
        for table in self.tables:
            if table.kind != "settings" and (units := table.first("unit")):
                put_units_in_cells(list(time_columns([table])), units, self.context)

    def _of_kind(self, *kinds: str) -> list[Table]:
        return [table for table in self.tables if table.kind in kinds]

    def _unit(self, bare_unit: str | None) -> str | None:
        """Return the one unit that all times have, or else minutes."""
        by_column = [(column, units_in(column)) for column in time_columns(self.tables)]
        units = {unit or bare_unit for _, own in by_column for unit in own} | (
            {CLOCK} if self._of_kind(*CALENDARS) else set()
        )
        for column, own in by_column if self._of_kind("shifts") else ():
            if column.role in (*WORK, "setup") and "d" in {unit or bare_unit for unit in own}:
                raise InputError(
                    Fault(
                        ("a time in days may mean days of work or of 24 hours; write it in hours"),
                        place=column.place,
                    )
                )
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
        self.parts = [
            join_tables(table, self._of_kind("products"), context) for table in self._of_kind("jobs")
        ]
        fleet = (
            Fleet(self._of_kind("machines"), self.parts, self.machines, context)
            if "processing" in keys
            else None
        )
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
        for job in data["jobs"] if data["problem"] == "cost" else ():  # which knows no overdue jobs
            job |= (
                {"due": 0}
                if isinstance(job.get("due"), int | float) and job["due"] < 0 and context.origin
                else {}
            )
        data |= {"unit": context.unit} if context.unit else {}
        if context.origin:
            given = self.settings["origin"].texts[0] if "origin" in self.settings else ""
            is_exact = context.is_ours and "T" in given and not context.options.start
            data["origin"] = given if is_exact else moment_text(context.origin)
        return self._validated(data)

    def _add_resources(self, data: dict[str, Any]) -> None:
        """There is one of each tool or resource, unless a table gives its number."""
        units: dict[str, Any] = {}
        counts = {id(rows): self.context.amounts(own) for rows in self.parts if (own := rows.first("units"))}
        for task in self.tasks:
            count = counts[id(task.rows)][task.row] if id(task.rows) in counts else None
            names = [task.job["tool"]] if "tool" in task.job else []
            for name in [*names, *task.job.get("uses", ())]:
                units.setdefault(name, count if count is not None and (name in names or not names) else 1)
        if missing := [name for name in units if name not in data.get("resources", ())]:
            data["resources"] = data.get("resources", {}) | {name: units[name] for name in missing}
            if not counts:
                self.context.account.note(
                    "there is taken to be one of each tool or resource whose number is not given"
                )

    def _problem_of(self, data: Mapping[str, Any]) -> str:
        """Return the simplest problem that has all the keys. Due times alone make a shop."""
        roles = {column.role for rows in self.parts for column in rows.columns}
        keys = {key for job in data["jobs"] for key in job} - {"info"} | roles & {"due", "late_cost"}
        has_bans = isinstance(setup := data.get("setup"), np.ndarray) and np.isinf(setup).any()

        def fits(problem: str) -> bool:
            schema = schemas()[problem]
            return keys <= job_keys(schema).keys() and data.keys() <= keys_of(schema).keys() and not has_bans

        rows = self.parts[0]
        due, late = rows.first("due"), rows.first("late_cost")
        is_plain = (
            due
            and late
            and late.heading.casefold().replace(" ", "_") == "late_cost"
            and due.holds("number")
            and None not in due.cells
        )
        if roles & {"handling_cost", "waiting_cost"} or (is_plain and fits("cost")):
            return "cost"
        return "makespan" if fits("makespan") else "shop"

    def locate(self, path: KeyPath) -> str:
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
        """Raise every fault: those of the cells, and the schema's in other rows."""
        faults = self.context.faults
        try:
            with locating(self.locate):
                instance = parse_instance(data)
        except InputError as error:
            told = {fault.place for fault in faults} | {
                fault.place.partition(", column")[0] for fault in faults
            }
            raise InputError(
                [*faults, *(own for own in error.faults if own.place.rpartition(" (")[0] not in told)]
            ) from None
        faults.raise_any()
        return instance
