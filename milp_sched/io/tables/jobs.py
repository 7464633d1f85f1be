"""From the table of jobs, and those that it refers to, to the jobs in their JSON form."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from milp_sched.errors import KeyPath
from milp_sched.io.moments import DAY, time_of_day
from milp_sched.io.tables import roles, words
from milp_sched.io.tables.cells import is_no, kind_of
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.layout import Key
from milp_sched.io.tables.lookups import Lookup, MachineList, by_rows, look_up
from milp_sched.io.tables.machine_columns import find_machines, refuse_setups_by_machine
from milp_sched.io.tables.processing import Processing
from milp_sched.io.tables.records import find_columns, read_records
from milp_sched.io.tables.rows import records_only
from milp_sched.io.tables.scale import FAR_BACK, Source
from milp_sched.io.tables.sheet import Line, Names, Unreadable, fold, text_of
from milp_sched.io.tables.survey import best_key
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import split_unit
from milp_sched.problems.schema import MOST_JOBS

_LOOKED_UP = ("family", "machine", "time", "setup", "cavities", "allowed", "barred", "uses", *roles.POINTS)
_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0+)?$| 12:00:00 AM$")
_DAY_AND_MONTH = re.compile(r"([0-2]?\d|3[01])\.(0[1-9]|1[0-2])")
_COSTS = ("late_cost", "waiting_cost", "handling_cost")


class JobTable:
    """Made first, as the other tables are known by the labels that they share with it."""

    def __init__(self, table: Table, keys: Mapping[str, Key], context: Context) -> None:
        self.context, self.keys = context, keys
        if not 0 < len(table.body) <= MOST_JOBS:
            context.faults.add(
                table.sheet.place(table.header), f"needs from 1 to {MOST_JOBS:,} jobs below the header"
            )
            context.faults.raise_any()
        roles.obey_options(table.columns, keys, context)
        index = roles.name_column(table.columns, context).top[1]
        self.table = records_only(table, index, context.account, by_sums=not context.is_ours)
        self.columns = self.table.columns
        roles.obey_options(self.columns, keys, context)
        self.name = next(column for column in self.columns if column.top[1] == index)
        self.name.role = "job"
        self.lookups: list[Lookup] = []
        self.processing: Processing | None = None
        self._places: dict[KeyPath, str] = {}
        self._fold_rows_by_machine()

    def _fold_rows_by_machine(self) -> None:
        """A row for each job and machine."""
        if self.name.is_unique or None in self.name.texts:
            return
        lines = dict(reversed(list(zip(self.name.texts, self.table.body))))
        short = replace(self.table, body=sorted(lines.values(), key=lambda line: line.number))
        name = replace(self.name, spots=[(line, self.name.top[1]) for line in short.body])
        lookup = by_rows(self.table, self.name, name)
        if any(column.is_machine for column in lookup.columns) and not lookup.faults:
            self.table, self.name, self.columns = short, name, [name, *lookup.columns]

    @property
    def labelled(self) -> list[Column]:
        """The columns that other tables could refer to."""
        coded = [
            column
            for column in self.columns
            if column.says(words.PRODUCT) or column.role in ("job", "family")
        ]
        others = [column for column in self.columns if column.holds("word") or _has_codes(column)]
        return [*coded, *(column for column in others if column not in coded)]

    def with_role(self, role: str) -> Column | None:
        return next((column for column in self.columns if column.role == role), None)

    def understand(self, products: Sequence[Table], listed: Sequence[str], fleet: MachineList | None) -> None:
        """Give each column its role, and join the tables that have more for the jobs."""
        context = self.context
        self._assign(self.columns, listed, products or fleet)
        for table in products:
            self._join(table, listed)
        refuse_setups_by_machine(self.columns, context)
        roles.choose_among_rivals(self.columns, context)
        context.faults.raise_any()
        if "processing" in self.keys:
            self.processing = Processing(self.table, self.columns, listed, fleet, context)
        context.faults.raise_any()

    def _assign(self, columns: Sequence[Column], listed: Sequence[str], has_more: object = None) -> None:
        context, machines = self.context, Names(listed)
        roles.obey_options(columns, self.keys, context)
        for column in columns:
            if not column.role:
                roles.assign_by_heading(column, self.keys, machines, context)
            if not column.role:
                roles.assign_by_words(column, self.keys, context)
        if "processing" in self.keys:
            has_due = any(column.role == "due" for column in columns)
            find_machines(columns, listed, has_due, context, has_rates=bool(has_more))
        for column in columns:
            column.role = column.role or "info"

    def _join(self, table: Table, listed: Sequence[str]) -> None:
        """What the jobs have themselves is not looked up, so an old copy of them changes nothing."""
        context, table.kind = self.context, ""
        if (lookup := look_up(table, self.labelled)) is None:
            return
        is_copy = lookup.key is self.name and (
            table.sheet.is_neighbour or {"start", "end"} <= {fold(c.name) for c in table.columns}
        )
        has_times = any(
            c.role in ("machine", "time") and c.holds("number", "duration") and not c.labels <= {"0", "1"}
            for c in self.columns
        )
        before = len(context.faults)
        self._assign(lookup.columns, listed)
        is_timed = any(
            c.role in ("machine", "time") and c.holds("number", "duration") for c in lookup.columns
        )
        if (is_copy and has_times) or (has_times and is_timed and lookup.key is self.name):
            lookup.columns.clear()
        if has_times or not is_timed:
            del context.faults[before:]
        taken = {column.role for column in self.columns} - {"machine", "time"}
        for column in lookup.columns:
            is_spare = has_times and column.role in ("machine", "time") and column.holds("number", "duration")
            if is_spare or column.role in taken or column.role not in _LOOKED_UP:
                column.role = "spare"
        self.lookups.append(lookup)
        self.columns = [*self.columns, *lookup.columns]

    def choose_family(self, labels: set[str], needs_one: bool) -> None:
        """The column that has the `labels` of the changeovers.

        `needs_one` if something else speaks of families.
        """
        family, setup = self.with_role("family"), self.with_role("setup")
        free = [column for column in self.columns if column.role in ("info", "spare", "job")]
        if family and (self.context.is_ours or self.context.chosen_key(family)):
            return
        free.sort(key=lambda column: (not column.says(words.PRODUCT), column is not self.name))
        chosen = best_key([*filter(None, [family]), *free], labels)
        for lookup in self.lookups if chosen is None and setup else ():
            chosen = lookup.key if setup in lookup.columns else chosen
        if chosen is None and family is None and needs_one:
            chosen = next(
                (column for column in free if column.says(words.PRODUCT) and column.table is self.name.table),
                None,
            )
        if chosen is not None and chosen is not family:
            for column, role in ((family, "info"), (chosen, "family")):
                if column is not None and column is not self.name:
                    column.role = role

    def account_for_columns(self) -> None:
        """Once all roles are fixed."""
        context = self.context
        looked_up = [column for lookup in self.lookups for column in lookup.columns]
        own = [column for column in self.columns if column not in looked_up]
        context.used(self.table, "jobs", [(column, _in_words(column)) for column in own])
        for column in own:
            if column.role == "ignore":
                context.leave(column, "a count of the rows" * roles.is_index(column))
        for lookup in self.lookups:
            used = [column for column in lookup.columns if column.role not in ("spare", "info")]
            lookup.table.kind = "products" if used else "ignore"
            if not used:
                continue
            context.used(
                lookup.table, f"products, by {lookup.key.heading!r}", [(c, _in_words(c)) for c in used]
            )
            for place, message in lookup.faults:
                context.faults.add(place, message)
            for column in lookup.columns:
                if column not in used:
                    context.leave(column)
            if lookup.spare and lookup.table.sheet in context.sheets:
                shown = ", ".join(map(repr, lookup.spare[:3])) + ", ..." * (len(lookup.spare) > 3)
                context.account.leave(lookup.table.place, f"no job has {shown}")
        self.columns = [c for c in self.columns if c in own or c.role not in ("spare", "info")]
        self._own = own
        context.faults.raise_any()

    def read(self) -> list[dict[str, Any]]:
        jobs = self._read_plain_keys()
        values = {"name": self._names(self.name)}
        if family := self.with_role("family"):
            values["family"] = self._names(family)
        for role in roles.POINTS:
            if column := self.with_role(role):
                values[role] = self._points(column, role)
        if self.processing:
            values["processing"] = self.processing.read()
        values["info"] = self._info()
        for key, column_values in values.items():
            for job, value in zip(jobs, column_values):
                if value is not None:
                    job[key] = value
        self._add_named_resources(jobs)
        self._tell_repeats_apart(jobs)
        self._note_closed_orders()
        return jobs

    def locate(self, path: KeyPath) -> str:
        """For a path within the list of jobs."""
        match path:
            case (int(job), "processing", int(machine)) if self.processing:
                return self.processing.times[self.processing.machines[machine]].place_of(job)
            case (int(job), str(key), *rest):
                inner = f"{key}_{rest[0]}" if key == "pin" and rest else "job" if key == "name" else key
                if column := self.with_role(inner):
                    return column.place_of(job)
                return self._places.get(path) or self._places.get(path[:2]) or self.locate(path[:1])
            case (int(job), *_):
                return self.table.sheet.place(self.table.body[job])
        return self.table.sheet.place(self.table.header)

    def _read_plain_keys(self) -> list[dict[str, Any]]:
        sheet, context, header = self.table.sheet, self.context, self.table.header
        special = ("name", "processing", "family", "uses", "info", *roles.POINTS)
        keys = {name: key for name, key in self.keys.items() if name not in special}
        plain = [column for column in self._own if column.role in keys or column.role == "key"]
        cells: list[Any] = [None] * (1 + max((column.top[1] for column in plain), default=0))
        for column in plain:
            cells[column.top[1]] = column.heading if column.role == "key" else column.role
        keys = {name: key._replace(required=False) for name, key in keys.items()}
        keys |= {"uses": self.keys["uses"]} if "uses" in self.keys else {}
        columns = find_columns(sheet, Line(header.number if header else 0, cells), keys, context.faults)
        if not plain:
            return [{} for _ in self.table.body]
        records = read_records(sheet, self.table.body, columns, keys, context.faults)
        for job, (record, places) in enumerate(records):
            self._places |= {(job, *path): place for path, place in places.items()}
            if "after" in record:
                record["after"] = [name for name in record["after"] if context.is_ours or not is_no(name)]
        for column in plain:
            if column.role in _COSTS and column.unit and column.unit.kind == "rate" and column.unit.time:
                for (record, _), spot in zip(records, column.spots):
                    if spot and isinstance(cost := record.get(column.role), int | float):
                        record[column.role] = sheet.rounded(
                            context.scale.per_time(cost, column.unit.time), *spot
                        )
        return [record for record, _ in records]

    def _names(self, column: Column) -> list[Any]:
        return [spot and column.sheet.read("name", *spot, self.context.faults) for spot in column.spots]

    def _points(self, column: Column, role: str) -> list[Any]:
        context, scale, clock = self.context, self.context.scale, self.with_role(f"{role} time")
        unit = column.unit or (column.table and column.table.unit)
        is_dated = column.says("date|datum|termin") or (
            column.holds("number") and not column.says("time") and not context.is_ours
        )
        source = Source(
            column.place,
            "date" if is_dated else "point",
            unit.time
            if unit and unit.kind == "time" and (column.unit or not column.holds("date", "duration"))
            else None,
        )
        texts = list(filter(None, column.texts))
        if texts and scale.origin and not source.unit and all(map(_DAY_AND_MONTH.fullmatch, texts)):
            context.faults.add(
                column.place, "may be dates or numbers; add the year, or a unit to the heading"
            )
        midnights = not context.is_ours and _are_all_midnights(column.cells)
        if midnights and role in ("due", "deadline"):
            context.account.note(f"{column.place}: every time is midnight, so each is read as a date alone")
        early: list[int] = []

        def point(job: int, cell: Any) -> Any:
            if kind_of(cell) == "mark" and is_no(cell):
                context.account.note(f"{column.place}: {text_of(cell)!r} is read as no {role} time")
                return None
            moment = scale.moment(cell, source)
            if moment is None or (moment.dates and (moment.dates[0][0] or 0) >= 9000):
                return scale.point(column.sheet, cell, source)
            time = None if midnights else moment.time
            if clock and clock.cells[job] is not None and (time := time_of_day(clock.cells[job])) is None:
                raise ValueError(
                    f"{clock.place_of(job)} has {text_of(clock.cells[job])!r}, which is no time of day"
                )
            when = scale.when(moment._replace(time=time), cell) + DAY * (
                time is None and role in ("due", "deadline")
            )
            if scale.origin and when < scale.origin - FAR_BACK:
                raise ValueError(f"{text_of(cell)} is read as {when:%d %B %Y}, years before the plan's start")
            if role == "due" and "deadline" in self.keys:
                return scale.since_origin(when)
            early.extend([job] * bool(scale.origin and when < scale.origin))
            return max(0, scale.since_origin(when))

        times = [
            spot and context.read(column.sheet, *spot, lambda cell, job=job: point(job, cell), column.heading)  # type: ignore[misc]
            for job, spot in enumerate(column.spots)
        ]
        if early and role != "release":
            names = ", ".join(str(self.name.texts[job]) for job in early[:5]) + ", ..." * (len(early) > 5)
            context.account.note(f"{column.place}: before the plan's start, and so counted from it: {names}")
        return times

    def _info(self) -> list[Any]:
        """The planner's own columns, also those that have a meaning under a heading of their own."""
        shown = ("family", "quantity")
        columns = [
            column
            for column in self._own
            if column.role == "info"
            or (
                column.role in shown and (column.role not in self.keys or fold(column.heading) != column.role)
            )
        ]
        counts = Counter[str]()
        headings = []
        for column in columns:
            counts[heading := " ".join(column.heading.split())] += 1
            headings.append(heading + f" ({counts[heading]})" * (counts[heading] > 1))
        rows = zip(*([_as_info(cell, column) for cell in column.cells] for column in columns))
        return [{key: cell for key, cell in zip(headings, row) if cell is not None} or None for row in rows]

    def _add_named_resources(self, jobs: list[dict[str, Any]]) -> None:
        """A column of names, such as moulds: each job holds one unit of each that it names."""
        for column in self.columns:
            for job, text in zip(jobs, column.texts) if column.role == "uses" else ():
                for name in () if text is None or is_no(text) else text.replace(";", ",").split(","):
                    job.setdefault("uses", {})[name.strip()] = 1

    def _note_closed_orders(self) -> None:
        closed = words.VOID + "|done|completed?|finished|shipped|closed|on hold"
        for column in self._own:
            if column.says("status|state") and any(words.is_just(closed, text) for text in set(column.texts)):
                row = next(row for row, text in enumerate(column.texts) if words.is_just(closed, text))
                self.context.account.note(
                    f"{column.place_of(row)}: every row is planned, also if it says {column.texts[row]!r}"
                )

    def _tell_repeats_apart(self, jobs: list[dict[str, Any]]) -> None:
        """An order may have a row for each of its products."""
        if (
            self.name.is_unique
            or None in self.name.texts
            or split_unit(self.name.heading)[0].casefold() in ("job", "name")
        ):
            return
        counts = Counter(self.name.texts)
        for column in self._own:
            pairs = list(zip(self.name.texts, column.texts))
            if (
                column.says(words.PRODUCT + "|pos|position|line|op")
                and column.role in ("info", "family")
                and len(set(pairs)) == len(pairs)
            ):
                for job, (name, part) in zip(jobs, pairs):
                    job["name"] = f"{name} {part}" if counts[name] > 1 else name
                self.context.account.note(
                    f"where {self.name.heading!r} repeats, a job's name has its {column.heading!r} too"
                )
                return


def _in_words(column: Column) -> str:
    role = {"info": "information", "ignore": "not used", "key": fold(column.heading)}.get(
        column.role, column.role
    )
    unit = column.unit or (column.table and column.table.unit)
    if column.role not in ("machine", "time") or not unit:
        return role
    thing = f"{unit.size:g} " * (unit.size != 1) + (unit.thing or "unit")
    return f"{role}, in " + {"rate": f"{thing}/{unit.time}", "pace": f"{unit.time}/{thing}"}.get(
        unit.kind, unit.time
    )


def _has_codes(column: Column) -> bool:
    lengths = {len(text) if text and text.isdigit() else 0 for text in column.texts[:200]}
    return len(lengths) == 1 and min(lengths) > 2 and not roles.looks_like_machine(column)


def _are_all_midnights(cells: Sequence[Any]) -> bool:
    """As programs write plain dates."""
    filled = [cell for cell in cells if cell is not None]
    return bool(filled) and all(
        (isinstance(cell, dt.datetime) and cell.time() == dt.time()) or _MIDNIGHT.search(str(cell))
        for cell in filled
    )


def _as_info(cell: Any, column: Column) -> str | float | None:
    """A number stays one, if it is written as a number would be."""
    if cell is None or isinstance(cell, Unreadable):
        return None
    text = " ".join(text_of(cell).split())
    if type(cell) in (int, float) and abs(cell) < 1e15:
        return cell
    return (
        int(text)
        if column.sheet.delimiter and text.isascii() and text.isdigit() and text == str(int(text[:15]))
        else text
    )
