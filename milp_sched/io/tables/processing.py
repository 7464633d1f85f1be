"""Each job's time on each machine: as it stands, from one time for all, or from a quantity and a rate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import median
from typing import Any

from milp_sched.errors import InputError, suggest
from milp_sched.io.tables import words
from milp_sched.io.tables.cells import is_barred, is_no, is_yes, kind_of
from milp_sched.io.tables.context import Context, is_telling, machines_in, quoted
from milp_sched.io.tables.layout import PREFIXED
from milp_sched.io.tables.lookups import MachineList
from milp_sched.io.tables.machine_columns import is_named_for_speed, machine_name, only_ticks
from milp_sched.io.tables.roles import amount_of
from milp_sched.io.tables.rows import number_in
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.sheet import Names, is_remark, text_of
from milp_sched.io.tables.table import SAMPLE, Column, Table
from milp_sched.io.units import Unit, conversion, duration_of, is_bulk
from milp_sched.problems.wall_clock import SECONDS


class Processing:
    """`columns` have their roles.

    `listed` are the machines, if something other than the headings names them.
    """

    def __init__(
        self,
        jobs: Table,
        columns: Sequence[Column],
        listed: Sequence[str],
        fleet: MachineList | None,
        context: Context,
    ) -> None:
        self.jobs, self.columns, self.context, self.fleet = jobs, columns, context, fleet
        self.allowed = next(iter(self._with_role("allowed")), None)
        self.times: dict[str, Column] = {}
        self.ticks: dict[str, Column] = {}
        """The columns that only say whether a job may run on a machine."""
        named, common = self._with_role("machine"), self._with_role("time")
        has_times = common or (fleet and "time" in fleet.columns) or not all(map(only_ticks, named))
        for column in named:
            own = (
                self.ticks
                if has_times and only_ticks(column) and self._has_other_times(column)
                else self.times
            )
            if own.setdefault(name := machine_name(column, listed), column) is not column:
                context.faults.add(column.place, f"a second column for machine {name!r}")
        self.machines = list(
            listed or self.times or self.ticks or self._from_options() or self._from_allowed()
        )
        self._check_count()
        if self.times:
            for column in common:
                column.role = "info"
            self._doubt_allowed()
        else:
            self.times = self._for_all(common)
        self._doubt_machine_lists()
        for name in self.machines:
            if name not in self.times:
                context.faults.add(
                    jobs.sheet.place(jobs.header), f"needs a column of times for machine {name!r}"
                )
        for name, column in (self.times | self.ticks).items():
            if name not in self.machines:
                context.refuse(
                    column, f"{name!r} is not among the machines ({suggest(name, self.machines)})", "ignore"
                )

    def _with_role(self, role: str) -> list[Column]:
        return [column for column in self.columns if column.role == role]

    def _has_other_times(self, column: Column) -> bool:
        others = [other for other in self._with_role("machine") if other.table is not column.table]
        own = [other for other in self._with_role("machine") if other.table is column.table]
        return all(map(only_ticks, own)) and bool(others or self._with_role("time") or self.fleet)

    def _from_options(self) -> list[str]:
        return self.context.options.machine_names or (self.fleet.names if self.fleet else [])

    def _from_allowed(self) -> list[str]:
        nobody = Names([])
        texts = [
            text for text in (self.allowed.texts if self.allowed else ()) if machines_in(text, nobody) is None
        ]
        parts = [
            part.strip()
            for text in texts
            for part in (text or "").replace(";", ",").replace("/", ",").split(",")
        ]
        return sorted(set(filter(None, parts)))

    def _check_count(self) -> None:
        if self.context.options.machine_count not in (None, len(self.machines)):
            count = self.context.options.machine_count
            raise InputError(f"--machines says {count}, but the file has {', '.join(self.machines)}")

    def _doubt_allowed(self) -> None:
        column = self.allowed
        if column and not column.says(words.ALLOWED) and not self.context.chosen_key(column):
            if all(machines_in(text, Names(self.machines)) is None for text in filter(None, column.texts)):
                column.role, self.allowed = "info", None
            else:
                self.context.refuse(
                    column, f"{column.heading!r} may be a rule or an old plan", "allowed", "info"
                )

    def _doubt_machine_lists(self) -> None:
        """Whatever its heading, a column of the machines' names may be a rule."""
        names = Names(list(filter(is_telling, self.machines)))
        for column in self._with_role("info") if not self.context.is_ours else ():
            heading = text_of(column.top[0].at(column.top[1]) or "")
            if self.context.chosen_key(column) or PREFIXED.fullmatch(heading) or column.says(words.FORMER):
                continue
            texts = {text for text in column.texts[:SAMPLE] if text and not is_no(text)}
            if (
                texts
                and column.holds("word")
                and not is_remark(heading)
                and all(machines_in(text, names) for text in texts)
            ):
                self.context.refuse(column, f"{column.heading!r} names machines", "allowed", "barred", "info")

    def _for_all(self, common: list[Column]) -> dict[str, Column]:
        context, header = self.context, self.jobs.sheet.place(self.jobs.header)
        if not common and self.fleet and (speed := self.fleet.columns.get("time")):
            rows = zip(self.fleet.names, speed.spots)
            return {name: replace(speed, spots=[spot] * len(self.jobs.body)) for name, spot in rows}
        if not common:
            hint = (
                "or one time with --machines, or a quantity and a table of rates; --column "
                "HEADING=time names one"
            )
            context.faults.add(header, f"needs a column of processing times for each machine, {hint}")
        for column in common if len(common) > 1 else ():
            context.refuse(column, "is one of several times for a job", "machine", "info")
        if self.fleet and (speed := self.fleet.columns.get("time")):
            context.refuse(
                speed, "the machines have a speed, but the jobs have a time of their own", "ignore"
            )
        if common and not self.machines:
            context.faults.add(
                common[0].place, "is one time for all machines; give their number with --machines"
            )
        if context.faults or not common:
            raise InputError(context.faults)
        return dict.fromkeys(self.machines, common[0])

    def read(self) -> list[list[Any]]:
        """By job and machine."""
        read: dict[int, list[Any]] = {}
        for column in self.times.values():
            read[id(column)] = read.get(id(column)) or self._read_times(column)
        rows = [list(row) for row in zip(*(read[id(self.times[name])] for name in self.machines))]
        self._obey_ticks(rows)
        for column in (*self._with_role("allowed"), *self._with_role("barred")):
            self._obey_list(rows, column)
        return rows

    def _obey_ticks(self, rows: list[list[Any]]) -> None:
        """A cross says yes, unless something else does."""
        marks = {cell for column in self.ticks.values() for cell in column.cells if cell is not None}
        crosses = {cell for cell in marks if is_yes(cell) and is_barred(cell)}
        yes = {cell for cell in marks - crosses if is_yes(cell)} or crosses
        if crosses and marks != crosses:
            may = "may" if yes == crosses else "may not"
            self.context.account.note(f"x under a machine is read as: the job {may} run there")
        for name, column in self.ticks.items():
            machine = self.machines.index(name)
            for row, cell in zip(rows, column.cells):
                row[machine] = row[machine] if cell in yes else None

    def _obey_list(self, rows: list[list[Any]], column: Column) -> None:
        machines, is_allowed = Names(self.machines), column.role == "allowed"
        for job, cell in enumerate(column.cells):
            if (chosen := machines_in(cell, machines)) is None and (is_allowed or not is_no(cell)):
                self.context.faults.add(
                    column.place_of(job), f"unknown machine in {cell!r}; {suggest(cell, self.machines)}"
                )
            elif chosen:
                rows[job] = [
                    time if (at in chosen) == is_allowed else None for at, time in enumerate(rows[job])
                ]

    def _read_times(self, column: Column) -> list[Any]:
        unit, scale, context = self._unit_of(column), self.context.scale, self.context
        source = Source(column.place, "processing", unit.time if unit else None)
        amounts = self._amounts(column, unit) if unit and unit.kind != "time" else None

        def reader(amount: Any) -> Callable[[Any], Any]:
            def convert(cell: Any) -> Any:
                if isinstance(cell, str | bool) and kind_of(cell) == "mark" and is_barred(cell):
                    context.account.note(
                        f"{text_of(cell)!r} for a time is read as: the job may not run there"
                    )
                    return None
                if amounts is None or unit is None:
                    return scale.length(column.sheet, cell, source)
                minutes = _minutes_for_one(column, cell, unit)
                return None if minutes is None else scale.from_minutes(minutes * amount)

            return convert

        plain = reader(None)
        return [
            spot and context.read(column.sheet, *spot, plain if amounts is None else reader(amounts[job]))
            for job, spot in enumerate(column.spots)
        ]

    def _unit_of(self, column: Column) -> Unit | None:
        table, context = column.table or self.jobs, self.context
        if context.is_ours and machine_name(column, self.machines) == column.heading.removeprefix(
            "processing "
        ):
            return column.given_unit
        unit, is_own = column.unit or table.unit, table.kind == "jobs"
        if column.given_unit or table.given_unit:
            unit = column.given_unit or table.given_unit
            if not column.is_machine or table.given_unit:
                return unit
        texts = [column.heading, column.group, *(() if is_own else table.sayings)]

        def said(pattern: str) -> bool:
            return any(words.has(pattern, text) for text in texts)

        counted = [c for c in self._with_role("quantity") if not is_bulk(amount_of(c))]
        if (
            said(words.CYCLE)
            and counted
            and unit
            and unit.kind == "time"
            and (unit.time == "s" or said(words.EACH))
        ):
            return unit._replace(kind="pace")
        rows = [spot[0].number for spot in column.spots if spot]
        is_shared = (
            not is_own and self._with_role("quantity") and (unit is None or len(set(rows)) < len(rows))
        )
        if unit is None or unit.kind == "time":
            is_rate = unit is None and said(words.RATE) and not column.holds("duration")
            is_rate = is_rate and (bool(self._with_role("quantity")) or not is_named_for_speed(column))
            is_for_one = counted and (said(words.CYCLE) or (unit and _is_brief(column, unit, counted[0])))
            is_doubtful = (
                (is_shared or is_for_one)
                and not column.given_unit
                and not said("per (?:order|job|batch|lot|run)")
            )
        else:
            is_rate, is_doubtful = unit.kind == "rate" and unit.time in ("", "d"), False
        if is_rate or is_doubtful:
            option = (
                f"--column {quoted(column.heading + '=UNIT')}"
                if is_own
                else f"--table {quoted(table.name + '=UNIT')}"
            )
            examples = "such as units/h, min/unit, or min for a whole job"
            context.faults.add(
                column.place, f"needs its unit, {examples}; put it in the heading, or give {option}"
            )
            raise InputError(context.faults)
        return unit

    def _amounts(self, rate: Column, unit: Unit) -> list[float]:
        """By job, how many of what the rate counts."""
        quantities, context = self._with_role("quantity"), self.context
        fitting = [column for column in quantities if conversion(amount_of(column), unit)]
        for prefer in (
            context.chosen_key,
            lambda c: amount_of(c).thing == unit.thing != "",
            lambda c: c.says(words.PLAINLY_QUANTITY),
        ):
            fitting = list(filter(prefer, fitting)) or fitting
        if len(fitting) > 1:
            context.refuse(
                fitting[0], f"this or {fitting[1].heading!r} may be the quantity; if this is,", "quantity"
            )
        elif quantities and not fitting:
            doubt = f"counts {amount_of(quantities[0]).thing}, but {rate.place} counts {unit.thing}"
            option = quoted(f"{(rate.table or self.jobs).name}=units/{unit.time}")
            context.faults.add(
                quantities[0].place, f"{doubt}; convert one, or if they are the same give --table {option}"
            )
        elif not fitting:
            context.faults.add(
                rate.place, "is a rate, so the jobs need a quantity; --column HEADING=quantity names it"
            )
        if len(fitting) != 1:
            raise InputError(context.faults)
        for column in quantities:
            column.role = "quantity" if column is fitting[0] else "info"
        if len(fitting[0].measures) > 1 and is_bulk(unit):
            context.faults.add(
                fitting[0].place, f"is in {', '.join(sorted(fitting[0].measures))}; convert all to one"
            )
            raise InputError(context.faults)
        factor = conversion(amount_of(fitting[0]), unit) or 1
        shares = (
            self._positive(self._with_role("cavities")[0])
            if self._with_role("cavities") and unit.kind == "pace"
            else None
        )
        return [
            factor * amount / (shares[job] if shares else 1)
            for job, amount in enumerate(self._positive(fitting[0]))
        ]

    @cached_property
    def _read(self) -> dict[int, list[float]]:
        return {}

    def _positive(self, column: Column) -> list[float]:
        def convert(cell: Any) -> float:
            number = column.sheet.convert("number", cell)
            if not isinstance(number, int | float) or not 0 < number < 1e15:
                raise ValueError(
                    "is blank" if cell is None else f"must be a positive number, not {text_of(cell)!r}"
                )
            return number

        if id(column) not in self._read:
            self._read[id(column)] = values = [1.0] * len(column.cells)
            for job, cell in enumerate(column.cells):
                try:
                    values[job] = convert(cell)
                except ValueError as error:
                    self.context.faults.add(f"{column.place_of(job)} ({column.heading})", str(error))
        return self._read[id(column)]


def _minutes_for_one(column: Column, cell: Any, unit: Unit) -> float | None:
    """None for a rate of nothing."""
    if unit.kind == "pace" and (duration := duration_of(cell, unit.time)):
        return duration[0] * SECONDS[duration[1] or "min"] / 60
    number = column.sheet.convert("number", cell)
    if not isinstance(number, int | float) or not 0 <= number < 1e15:
        raise ValueError(f"must be a number that is not negative, not {text_of(cell)!r}")
    minutes = SECONDS[unit.time] / 60
    return minutes * number if unit.kind == "pace" else minutes / number if number else None


def _is_brief(times: Column, unit: Unit, quantities: Column) -> bool:
    """Whether ten pieces or more would be made in two minutes, if the times were for whole jobs."""
    time, quantity = (
        median([number for cell in column.cells[:SAMPLE] if (number := number_in(column.sheet, cell))] or [0])
        for column in (times, quantities)
    )
    return times.holds("number") and 0 < time * SECONDS[unit.time] <= 120 and quantity >= 10
