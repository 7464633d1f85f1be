"""From tables to an instance."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from milp_sched.errors import InputError, KeyPath, spell_path
from milp_sched.io.account import Account
from milp_sched.io.options import ReadOptions
from milp_sched.io.places import locating
from milp_sched.io.tables.blocks import whole_table
from milp_sched.io.tables.calendars import read_breaks
from milp_sched.io.tables.context import Context, quoted
from milp_sched.io.tables.families import FamilyReader
from milp_sched.io.tables.jobs import JobTable
from milp_sched.io.tables.layout import (
    LAGS,
    job_keys,
    join_lags,
    keys_of,
    own_tables,
    schemas,
    single_records,
    table_keys,
    table_named,
)
from milp_sched.io.tables.lookups import MachineList, list_machines
from milp_sched.io.tables.own_tables import OwnTables
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.settings import Settings
from milp_sched.io.tables.sheet import Names, Sheet, fold
from milp_sched.io.tables.survey import Survey, changeover_labels, refuse_doubtful_dates
from milp_sched.io.tables.table import Table
from milp_sched.problems import get_problem
from milp_sched.problems.documents import parse_instance
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import ON_THE_CLOCK, moment_text


class TableReader:
    """Works out what the tables are, then builds the JSON form, and remembers where each value stood.

    With `known`, the tables only have more jobs for that instance, in its machines, unit and origin. They may
    refer to the tables of products among the `borrowed` sheets.
    """

    def __init__(
        self,
        sheets: Mapping[str, Sheet],
        options: ReadOptions,
        account: Account,
        setups: Sheet | None = None,
        known: Instance | None = None,
        borrowed: Mapping[str, Sheet] | None = None,
    ) -> None:
        self.context = context = Context(options, account, [*sheets.values(), *filter(None, [setups])])
        context.is_ours = _are_ours(sheets)
        self.places: dict[KeyPath, str] = {}
        self.survey = survey = Survey(sheets, context, is_strict=known is None)
        table = survey.find_jobs()
        self.settings = settings = Settings(survey, context)
        self.problem = known.problem if known else settings.problem()
        self.places["problem",] = settings.found["problem"].place if "problem" in settings.found else ""
        with locating(self.locate):
            keys = job_keys(get_problem(self.problem or "shop").instance_type)
        keys = keys if self.problem else {**job_keys(schemas()["cost"]), **keys}
        self._set_clock(known)
        keys = {name: key for name, key in keys.items() if self._is_key(name, table)}
        self.jobs = JobTable(table, keys, context)
        survey.sort(self.jobs.labelled)
        self._choose_changeovers(setups)
        self._lent_changeovers: list[Table] = []
        self._is_for_orders = known is not None
        self.fleet: MachineList | None = next(
            (list_machines(own, context) for own in survey.of_kind("machines")), None
        )
        for other in survey.of_kind("machines")[1:]:
            other.kind = ""
        lent = self._borrow(borrowed) if borrowed else []
        self.jobs.understand(survey.of_kind("products") or lent, self._listed_machines(known), self.fleet)
        named = {"setup", "initial_family", "families"} & {
            *settings.found,
            *(self.fleet.columns if self.fleet else ()),
        }
        labels = set().union(
            *map(changeover_labels, survey.of_kind("setup", "setup_cost") + self._lent_changeovers)
        )
        labels |= set(map(fold, getattr(known, "families", None) or ()))
        self.jobs.choose_family(labels, bool(named or labels or survey.of_kind("setup")))
        self.jobs.account_for_columns()
        self.problem = self.problem or self._problem_of_tables()
        self.schema = get_problem(self.problem).instance_type
        self._refuse_foreign_parts()
        refuse_doubtful_dates(survey)
        survey.name_unused(settings.used_lines)
        context.faults.raise_any()

    def _is_key(self, name: str, table: Table) -> bool:
        """Whether a column of that heading holds the key. The keys of orders are everyday words too.

        A planner's "Order" names the job, and a machine may be called "Tool". So such a heading counts only
        as we write it, beside a column `job`, and where no machine has that name.
        """
        if name not in ("order", "tool", "skip_cost", "flow_cost", *LAGS):
            return True
        if name in map(fold, self.context.options.columns.values()):
            return True
        headings = [column.heading for column in table.columns]
        stems = {re.sub(r"_\d+$", "", fold(machine)) for machine in self.settings.machines() or ()}
        if name in stems and not any(heading.startswith("processing ") for heading in headings):
            return False
        if name not in ("order", "tool"):
            return True
        is_shop = self.problem == "shop" or any(
            column.heading == name == "order" and not column.is_unique for column in table.columns
        )
        has_tools = name == "tool" and any(fold(other.title) == "resources" for other in self.survey.tables)
        return name in headings and "job" in headings and (has_tools or (is_shop and name == "order"))

    def _borrow(self, sheets: Mapping[str, Sheet]) -> list[Table]:
        other = Context(self.context.options, Account(), sheets.values())
        other.is_ours = _are_ours(sheets)
        survey = Survey(sheets, other, is_strict=True)
        survey.sort([*self.jobs.labelled, *(c for c in survey.find_jobs().columns if c.holds("word"))])
        self._lent_changeovers = survey.of_kind("setup")
        self.fleet = self.fleet or next(
            (list_machines(table, other) for table in survey.of_kind("machines")), None
        )
        return survey.of_kind("products")

    def _set_clock(self, known: Instance | None) -> None:
        self.settings.set_clock()
        if known is not None:
            self.context.scale.adopt(known)
        self.context.faults.raise_any()

    def _choose_changeovers(self, setups: Sheet | None) -> None:
        """`--setups` outranks the file's own; and a table called just that, any others."""
        tables = self.survey.of_kind("setup")
        plain = [
            table
            for table in tables
            if fold(table.title) == "setup" and table.is_alone and self.context.is_ours
        ]
        neighbours = [
            table for table in tables if table.sheet.is_neighbour and table_named(table.title) == "setup"
        ]
        for table in tables:
            if setups or ((plain or neighbours) and table not in plain + neighbours):
                table.kind = "ignore"
        if setups:
            self.settings.found.pop("setup", None)
            self.survey.tables.append(replace(whole_table(setups, ""), kind="setup"))

    def _listed_machines(self, known: Instance | None) -> Sequence[str]:
        options, listed = self.context.options, self.settings.machines()
        if known is not None:
            return getattr(known, "machines", ())
        if (
            listed
            and len(listed) == 1
            and listed[0].isdigit()
            and not self.context.is_ours
            and not options.machines
        ):
            self.context.options = replace(options, machines=listed[0])
        elif options.machine_names and options.machine_count is None:
            return options.machine_names
        elif listed and not (options.machines and len(listed) == 1):
            return listed
        return ()

    def _problem_of_tables(self) -> str:
        """Due times make a shop, unless the jobs are just those of a cost problem."""
        roles = {
            fold(column.heading).partition("_")[0] if column.role == "key" else column.role
            for column in self.jobs.columns
        }
        kinds = {table.kind for table in self.survey.tables} | set(self.settings.found)
        kinds |= set(self.fleet.columns if self.fleet else ())
        shop_keys = keys_of(schemas()["shop"]).keys() - keys_of(schemas()["makespan"]).keys()
        shop_roles = job_keys(schemas()["shop"]).keys() - job_keys(schemas()["cost"]).keys() - {"family"}
        needs_shop = roles & shop_roles or kinds & {*shop_keys, "shifts", "downtime"}
        if roles & {"handling_cost", "waiting_cost"}:
            return "cost"
        due, late = (self.jobs.with_role(role) for role in ("due", "late_cost"))
        if (
            due
            and late
            and fold(late.heading) == "late_cost"
            and due.holds("number")
            and None not in due.cells
        ) and not (needs_shop or kinds & {"setup", "first_setup"} or roles & {"family", "setup"}):
            return "cost"
        return "shop" if needs_shop or due or late else "makespan"

    def _refuse_foreign_parts(self) -> None:
        keys, tables = job_keys(self.schema), table_keys(self.schema)
        every = {key for schema in schemas().values() for key in job_keys(schema)} - {"quantity", "info"}
        for column in self.jobs.columns:
            if column.role in every - keys.keys() or (column.role == "setup" and "setup" not in tables):
                self.context.refuse(column, f"a {self.problem} problem has no {column.role}", "info")
        for table in self.survey.of_kind(*own_tables(), "shifts", "downtime"):
            if {"shifts": "breaks", "downtime": "breaks"}.get(table.kind, table.kind) not in tables:
                option = quoted(f"{table.name}=ignore")
                fix = f"set the problem to shop, or give --table {option}"
                self.context.faults.add(table.place, f"a {self.problem} problem has no {table.kind}; {fix}")

    def locate(self, path: KeyPath) -> str:
        key = next((part for part in reversed(path) if isinstance(part, str)), "")
        for length in range(len(path), 0, -1):
            if place := self.places.get(path[:length]):
                return f"{place} ({key})"
        if path[:1] in (("jobs",), ("machines",)):
            return f"{self.jobs.locate(path[1:] if path[0] == 'jobs' else ())} ({key})"
        return f"settings, {spell_path(path)}" if path else ""

    def read_jobs(self) -> list[dict[str, Any]]:
        """By themselves; they are not validated."""
        jobs = self._converted(lambda: {"jobs": self._jobs()})["jobs"]
        self.context.faults.raise_any()
        return jobs

    def read_instance(self, name: str, more: Sequence[Mapping[str, Any]] = ()) -> Instance:
        """With `more` jobs after its own.

        Raises every fault: those of the cells, and the schema's in others.
        """
        data, faults = self._converted(lambda: self._document(name, more)), self.context.faults
        scale = self.context.scale
        data |= {"unit": scale.unit} if scale.unit else {}
        if scale.origin:
            given = self.settings.found.get("origin")
            is_exact = (
                given
                and self.context.is_ours
                and isinstance(given.cell, str)
                and not self.context.options.start
            )
            data["origin"] = (
                given.cell if given and is_exact and "T" in given.cell else moment_text(scale.origin)
            )
        if scale.longest_unit == "d" and self.survey.of_kind("shifts"):
            faults.add(
                self.jobs.table.place,
                "a time in days may mean days of work or of 24 hours; write it in hours",
            )
        try:
            with locating(self.locate):
                instance = parse_instance(data)
        except InputError as error:
            told = tuple(f"{fault.place.partition(' (')[0]} (" for fault in faults)
            new = (
                []
                if self._is_incomplete
                else [fault for fault in error.faults if not fault.place.startswith(told)]
            )
            raise InputError([*faults, *new]) from None
        faults.raise_any()
        return instance

    @property
    def _is_incomplete(self) -> bool:
        """Whether the faults so far will have caused others."""
        return any("--" in fault.message for fault in self.context.faults)

    def _converted(self, build: Any) -> dict[str, Any]:
        context = self.context
        data, unused = build(), len(context.account.unused)
        if not self._is_for_orders:
            context.check_chosen_keys()
        if not context.faults and context.scale.decide():
            if self.problem not in ON_THE_CLOCK:
                raise InputError(f"the times of a {self.problem} problem must all be in one unit")
            for sheet in context.sheets:
                sheet.roundings.clear()
            data = build()
            del context.account.unused[unused:]
        if roundings := {
            (sheet.label, line.number, at): (sheet, line)
            for sheet in context.sheets
            for line, at in sheet.roundings
        }:
            more = f" and {len(roundings) - 1:,} more" * (len(roundings) > 1)
            (*_, at), (sheet, line) = next(iter(roundings.items()))
            context.account.note(
                f"calculated numbers are rounded to six decimals: {sheet.place(line, at)}{more}"
            )
        return data

    def _jobs(self) -> list[dict[str, Any]]:
        jobs = self.jobs.read()
        for name, parts in single_records(self.schema).items():
            for job in jobs:
                for part in [part for part in parts if f"{name}_{part}" in job]:
                    job.setdefault(name, {})[part] = job.pop(f"{name}_{part}")
        for job in jobs:
            join_lags(job)
        return jobs

    def _document(self, name: str, more: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        context, processing = self.context, self.jobs.processing
        data: dict[str, Any] = {"name": name, "problem": self.problem}
        self.settings.read(self.schema, data, self.places)
        context.faults.raise_any()
        data |= {"machines": processing.machines} if processing else {}
        data["jobs"] = [*self._jobs(), *map(dict, more)]
        self._read_fleet(data)
        OwnTables(data, self.places, context).read(self.survey.tables, self.schema)
        FamilyReader(data, self.places, context).read(self.survey, self.jobs, self.fleet)
        if calendars := self.survey.of_kind("shifts", "downtime"):
            self.places.setdefault(("breaks",), calendars[0].place)
            data["breaks"] = [*data.get("breaks", ()), *read_breaks(calendars, data["machines"], context)]
        if self.jobs.with_role("uses"):
            named = {name: 1 for job in data["jobs"] for name in job.get("uses", ())}
            data["resources"] = named | data.get("resources", {})
        return data

    def _read_fleet(self, data: dict[str, Any]) -> None:
        context, machines = self.context, Names(data.get("machines", ()))
        for key, column in self.fleet.columns.items() if self.fleet else ():
            if key in ("time", "setup") or self.fleet is None:
                continue
            source = Source(column.place, "point", column.unit and column.unit.time)

            def convert(
                cell: Any, key: str = key, source: Source = source, sheet: Sheet = column.sheet
            ) -> Any:
                if key != "ready":
                    return sheet.convert(
                        "name" if key == "initial_family" else "number", None if cell == "-" else cell
                    )
                time = context.scale.point(sheet, cell, source)
                return max(0, time) if isinstance(time, int | float) else time

            default = None if key == "initial_family" else 0
            data[key], self.places[key,] = [default] * len(data["machines"]), column.place
            for row, (machine, spot) in enumerate(zip(self.fleet.names, column.spots)):
                if (index := machines.find_loosely(machine)) is None:
                    context.account.leave(column.place_of(row), f"no job has a time on {machine!r}")
                elif spot:
                    data[key][index] = context.read(column.sheet, *spot, convert) or default
                    self.places[key, index] = column.place_of(row)


def _are_ours(sheets: Mapping[str, Sheet]) -> bool:
    settings = [sheet for title, sheet in sheets.items() if table_named(title) == "settings"]
    return any(fold(line.cells[line.left]) == "format" for sheet in settings for line in sheet.lines[:30])


def with_changeovers(instance: Instance, sheet: Sheet, options: ReadOptions, account: Account) -> Instance:
    """The instance with the changeovers in a table in place of its own."""
    if "setup" not in keys_of(type(instance)):
        raise InputError(f"a {instance.problem} problem has no setups")
    context, data = Context(options, account, [sheet]), instance.to_dict()
    context.scale.adopt(instance)
    context.scale.plain = options.unit or instance.unit
    data.pop("setup", None)
    FamilyReader(data, {}, context).read_tables("setup", [replace(whole_table(sheet, ""), kind="setup")])
    context.faults.raise_any()
    context.scale.decide()
    return parse_instance(data)
