"""Each row's time on each machine: as it stands, or from a quantity and a rate; and where it may not run."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.build.context import Context, amount_of, rounded
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.cells.kinds import is_barred, is_no, is_yes, kind_of
from milp_sched.io.tables.cells.sheet import text_of
from milp_sched.io.tables.mapping import LIMITS
from milp_sched.io.tables.table import Column, Table, column_named
from milp_sched.io.units import Unit, conversion

Times = list[Any]
"""A time for each machine, or None where the job may not run."""


class Work:
    def __init__(self, rows: Rows, fleet: Fleet, efficiency: Column | None, context: Context) -> None:
        """`efficiency` is a setting for the whole plant."""
        self.rows, self.fleet, self.context = rows, fleet, context
        self.size = len(fleet.machines)
        self._by_machine = [context.shares(efficiency)[0] if efficiency else 1.0] * self.size
        for column in fleet.columns("efficiency"):
            self._by_machine = [old * new for old, new in zip(self._by_machine, context.shares(column))]
        own = rows.first("efficiency")
        self._by_row = context.shares(own) if own else [1.0] * len(rows)

    def times(self, stage: Column | None = None) -> list[Times]:
        """Return the times of each row, or of its operation that has the column `stage`.

        A machine's own time and those for any machine are added together.
        """
        rows = self.rows
        common = [self._read(column) for column in ([stage] if stage else rows.having("time"))]
        columns = [] if stage else self._of_machines()
        if common:
            sums = list(map(_total, zip(*common)))
            table = [[time] * self.size for time in sums]
            if columns:
                table = [
                    [time and _total((time, more)) for time in own] for own, more in zip(zip(*columns), sums)
                ]
        elif columns:
            table = list(map(list, zip(*columns)))
        else:
            raise InputError(
                Fault(("needs a column of processing times, or a quantity and rates"), place=rows.table.place)
            )
        has_work = list(map(any, table)) if stage else []
        self._restrict(table, stage)
        for role in LIMITS:
            for limits in self.fleet.columns(role):
                self._apply_limits(table, limits)
        for row, (is_needed, times) in enumerate(zip(has_work, table)):
            if stage and is_needed and not any(times):  # it must not pass for an operation that is left blank
                self.context.faults.add(stage.place_of(row), "the operation has no machine that is in use")
        if set(self._by_machine) | set(self._by_row) != {1}:
            table = [
                [
                    rounded(time / (own * share)) if _is_number(time) else time
                    for time, own in zip(times, self._by_machine)
                ]
                for times, share in zip(table, self._by_row)
            ]
        return table

    def _of_machines(self) -> list[list[Any]]:
        """Return, for each machine, the times in its column or from its speed. There may be none."""
        rows, columns = self.rows, dict[int, list[Any]]()
        for column in rows.having("machine"):
            times = self._read(column)
            for machine in self.fleet.named_by(column):
                if columns.setdefault(machine, times) is not times:
                    self.context.faults.add(column.place, f"a second column for machine {column.name!r}")
        for speeds in () if columns else self.fleet.columns("time"):
            columns |= {
                machine: self._read(speeds.take([machine] * len(rows))) for machine in range(self.size)
            }
        return [columns.get(machine) or [None] * len(rows) for machine in range(self.size)] if columns else []

    def _read(self, column: Column) -> list[Any]:
        context, unit = self.context, column.unit or Unit("time")

        def convert(cell: Any) -> Any:
            if kind_of(cell) == "mark" and is_barred(cell):
                if column.role == "machine":
                    context.account.note(
                        f"{text_of(cell)!r} for a time is read as: the job may not run there"
                    )
                return None
            if unit.kind == "rate":
                rate = amount_of(column, cell)
                return context.scaled(1 / rate, unit.time) if rate else None
            time = context.length(column, cell)
            return amount_of(column, time) if unit.kind == "pace" else rounded(time)

        times = context.read(column, convert)
        factors = self.rows.shares if unit.kind == "time" else self._counts(column, unit)
        if unit.kind == "time" and set(factors) == {1}:
            return times
        return [round(time * factor, 6) if _is_number(time) else time for time, factor in zip(times, factors)]

    def _counts(self, rate: Column, unit: Unit) -> list[float]:
        """Return, for each row, how many it has of the things that a rate or a pace counts."""
        rows, context = self.rows, self.context
        if unit.thing in ("batch", "lot") and rows.first("lot"):
            return [1 / unit.size] * len(rows)
        quantity = rows.first("open") or rows.first("quantity")
        if quantity is None:
            raise InputError(
                Fault(
                    ("is a rate, so the jobs need a quantity; --column HEADING=quantity names it"),
                    place=rate.place,
                )
            )
        factor = conversion(quantity.unit or Unit("amount"), unit)
        packs = rows.first("pack") if factor is None else None
        if factor is None and packs is None:
            raise InputError(Fault(f"counts other things than {rate.place} does", place=quantity.place))
        amounts = context.amounts(quantity) if set(rows.amounts) == {None} else rows.amounts
        counts = [(factor or 1 / unit.size) * amount for amount in self._positive(quantity, amounts)]
        if packs:
            counts = [
                count * size for count, size in zip(counts, self._positive(packs, context.amounts(packs)))
            ]
        if (cavities := rows.first("cavities")) and unit.kind == "pace":
            counts = [
                count / size
                for count, size in zip(counts, self._positive(cavities, context.amounts(cavities)))
            ]
        return counts

    def _positive(self, column: Column, numbers: Sequence[float | None]) -> list[float]:
        for row, number in enumerate(numbers):
            if not number:
                self.context.faults.add(column.place_of(row), f"{column.heading!r} must be a positive number")
        return [number or 1 for number in numbers]

    def _restrict(self, table: list[Times], stage: Column | None) -> None:
        """Take away the times where ticks or lists of machines do not allow a row."""
        rows, step = self.rows, stage.step if stage else ""
        lists = [column for column in rows.having("allowed", "barred") if column.step in ("", step)]
        if stage and stage.name:
            self._keep(table, [self.fleet.named_by(stage)] * len(rows), is_allowed=True)
        allowed: dict[Table, list[list[int] | None]] = {}
        for column in lists:
            found = self.context.read(column, self._machines_in)
            if column.role == "barred":
                self._keep(table, found, is_allowed=False)
            elif column.table in allowed:  # a machine, and an alternative beside it
                pairs = zip(allowed[column.table], found)
                allowed[column.table] = [
                    one + other if one and other else one or other for one, other in pairs
                ]
            else:
                allowed[column.table] = found
                is_needed = stage or rows.layout in ("route", "parallel")
                for row, text in enumerate(column.texts if is_needed else ()):
                    if not text and any(table[row]):
                        self.context.faults.add(column.place_of(row), "needs a machine, or the word 'any'")
        for found in allowed.values():
            self._keep(table, found, is_allowed=True)
        ticks = rows.having("tick")
        marks = {cell for column in ticks for cell in column.distinct.values()}
        crosses = {cell for cell in marks if is_yes(cell) and is_barred(cell)}
        yes = {cell for cell in marks - crosses if is_yes(cell)} or crosses
        if crosses and marks != crosses:
            self.context.account.note(
                f"x under a machine is read as: the job may {'' if yes == crosses else 'not '}run there"
            )
        for column in ticks:
            machines = self.fleet.named_by(column)
            self._keep(table, [None if cell in yes else machines for cell in column.cells], is_allowed=False)

    def _apply_limits(self, table: list[Times], limits: Column) -> None:
        """Take away the times on the machines for which a row is too large, or too small."""
        context = self.context
        column = column_named(self.rows.columns, limits.name)
        if column is None:
            raise InputError(
                Fault(f"limits {limits.name!r}, but the jobs have no such column", place=limits.place)
            )
        sizes = context.amounts(column)
        if column.role in ("quantity", "open"):  # a machine takes only what is left, and one lot at a time
            sizes = [size if amount is None else amount for size, amount in zip(sizes, self.rows.amounts)]
        exceeds = operator.gt if limits.role == "at_most" else operator.lt
        bounds = {
            machine: bound for machine, bound in enumerate(context.amounts(limits)) if bound is not None
        }
        for machine, bound in bounds.items():
            if bound == 0 and limits.role == "at_most":  # some systems write 0 for no limit
                context.faults.add(limits.place_of(machine), "must be above 0; for no limit, leave it blank")
        for row, (times, size) in enumerate(zip(table, sizes)):
            limited = [machine for machine in bounds if times[machine]]
            if limited and size is None:
                context.faults.add(
                    column.place_of(row), f"needs a number, to compare with {limits.heading!r}"
                )
                continue
            for machine in limited:
                if exceeds(rounded(size), bounds[machine]):
                    times[machine] = None
            if limited and not any(times):
                context.faults.add(column.place_of(row), f"fits no machine's {limits.heading!r}")
        context.account.note(f"{limits.place}: a job runs only where its {column.heading!r} fits")

    def _machines_in(self, cell: Any) -> list[int] | None:
        return None if is_no(cell) else self.fleet.find(text_of(cell))

    def _keep(self, table: list[Times], lists: Sequence[list[int] | None], is_allowed: bool) -> None:
        for row, machines in enumerate(lists):
            if machines is not None:
                old = table[row]
                table[row] = [None] * self.size if is_allowed else list(old)
                for machine in machines:
                    table[row][machine] = old[machine] if is_allowed else None


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)


def _total(parts: Sequence[Any]) -> Any:
    """Return the sum of the times that are given. A text among them is handed on for the schema to name."""
    given = [part for part in parts if part is not None]
    if len(given) < 2:
        return given[0] if given else None
    return next((part for part in given if not _is_number(part)), None) or rounded(sum(given))
