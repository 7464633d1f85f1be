"""Each row's time on each machine: as it stands, or from a quantity and a rate; and where it may not run."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.build.context import Context, amount_of, is_number, rounded
from milp_sched.io.tables.build.fleet import Fleet
from milp_sched.io.tables.build.rows import Rows
from milp_sched.io.tables.cells.kinds import is_barred, is_no, is_yes, kind_of
from milp_sched.io.tables.cells.sheet import text_of
from milp_sched.io.tables.mapping import LIMITS, ROUTES
from milp_sched.io.tables.table import Column, Table, column_named
from milp_sched.io.units import Unit, conversion

Times = list[Any]
"""A time for each machine, or None where the job may not run."""


class Work:
    """Works out the times of the rows of one table of jobs."""

    def __init__(self, rows: Rows, fleet: Fleet, efficiency: Column | None, context: Context) -> None:
        """`efficiency` is a setting for the whole plant."""
        self.rows = rows
        self.fleet = fleet
        self.context = context
        self.size = len(fleet.machines)
        self._by_machine = [context.shares(efficiency)[0] if efficiency else 1.0] * self.size
        for column in fleet.columns("efficiency"):
            self._by_machine = [old * new for old, new in zip(self._by_machine, context.shares(column))]
        of_rows = rows.first("efficiency")
        self._by_row = context.shares(of_rows) if of_rows else [1.0] * len(rows)

    def times(self, stage: Column | None = None) -> list[Times]:
        """Return the times of each row, or of its operation that has the column `stage`."""
        table = self._unrestricted(stage)
        has_work = list(map(any, table)) if stage else []
        if stage and stage.name:
            self._keep(table, [self.fleet.named_by(stage)] * len(table), is_allowed=True)
        self._apply_lists(table, stage)
        self._apply_ticks(table)
        for role in LIMITS:
            for limits in self.fleet.columns(role):
                self._apply_limits(table, limits)
        for row, (is_needed, times) in enumerate(zip(has_work, table)):
            if stage and is_needed and not any(times):  # it must not pass for an operation that is left blank
                self.context.faults.add(stage.place_of(row), "the operation has no machine that is in use")
        if set(self._by_machine) | set(self._by_row) == {1}:
            return table
        return list(map(self._slowed, table, self._by_row))

    def _unrestricted(self, stage: Column | None) -> list[Times]:
        """Return each row's times on all machines. A machine's own and those for any are added together."""
        common = [self._read(column) for column in ([stage] if stage else self.rows.having("time"))]
        by_machine = [] if stage else self._of_machines()
        if not common and not by_machine:
            message = "needs a column of processing times, or a quantity and rates"
            raise InputError(Fault(message, place=self.rows.table.place))
        if not common:
            return list(map(list, zip(*by_machine)))
        sums = list(map(_total, zip(*common)))
        if not by_machine:
            return [[time] * self.size for time in sums]
        return [
            [time and _total((time, more)) for time in times] for times, more in zip(zip(*by_machine), sums)
        ]

    def _slowed(self, times: Times, of_row: float) -> Times:
        """Return a row's times, divided by its own efficiency and by each machine's."""
        return [
            rounded(time / (of_machine * of_row)) if is_number(time) else time
            for time, of_machine in zip(times, self._by_machine)
        ]

    def _of_machines(self) -> list[list[Any]]:
        """Return, for each machine, the times in its column or from its speed. There may be none."""
        count = len(self.rows)
        by_machine: dict[int, list[Any]] = {}
        for column in self.rows.having("machine"):
            times = self._read(column)
            for machine in self.fleet.named_by(column):
                if by_machine.setdefault(machine, times) is not times:
                    self.context.faults.add(column.place, f"a second column for machine {column.name!r}")
        if not by_machine:
            for speeds in self.fleet.columns("time"):
                by_machine = {
                    machine: self._read(speeds.take([machine] * count)) for machine in range(self.size)
                }
        if not by_machine:
            return []
        return [by_machine.get(machine) or [None] * count for machine in range(self.size)]

    def _read(self, column: Column) -> list[Any]:
        """Return the time that a column of times, rates or paces gives each row."""
        context = self.context
        unit = column.unit or Unit("time")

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
        return [round(time * factor, 6) if is_number(time) else time for time, factor in zip(times, factors)]

    def _counts(self, rate: Column, unit: Unit) -> list[float]:
        """Return, for each row, how many it has of the things that a rate or a pace counts."""
        rows = self.rows
        context = self.context
        if unit.thing in ("batch", "lot") and rows.first("lot"):
            return [1 / unit.size] * len(rows)
        quantity = rows.first("open") or rows.first("quantity")
        if quantity is None:
            message = "is a rate, so the jobs need a quantity; --column HEADING=quantity names it"
            raise InputError(Fault(message, place=rate.place))
        factor = conversion(quantity.unit or Unit("amount"), unit)
        packs = rows.first("pack") if factor is None else None
        if factor is None and packs is None:
            raise InputError(Fault(f"counts other things than {rate.place} does", place=quantity.place))
        amounts = context.amounts(quantity) if set(rows.amounts) == {None} else rows.amounts
        counts = [(factor or 1 / unit.size) * amount for amount in self._positive(quantity, amounts)]
        if packs:
            sizes = self._positive(packs, context.amounts(packs))
            counts = [count * size for count, size in zip(counts, sizes)]
        cavities = rows.first("cavities")
        if cavities and unit.kind == "pace":
            yields = self._positive(cavities, context.amounts(cavities))
            counts = [count / pieces for count, pieces in zip(counts, yields)]
        return counts

    def _positive(self, column: Column, numbers: Sequence[float | None]) -> list[float]:
        for row, number in enumerate(numbers):
            if not number:
                self.context.faults.add(column.place_of(row), f"{column.heading!r} must be a positive number")
        return [number or 1 for number in numbers]

    def _apply_lists(self, table: list[Times], stage: Column | None) -> None:
        """Take away the times where lists of machines do not allow a row.

        The lists of one table add up, as a machine and its alternative do. Those of all tables must agree.
        """
        allowed: dict[Table, list[list[int] | None]] = {}
        for column in self.rows.having("allowed", "barred"):
            if column.step not in ("", stage.step if stage else ""):
                continue
            found = self.context.read(column, self._machines_in)
            if column.role == "barred":
                self._keep(table, found, is_allowed=False)
            elif column.table in allowed:
                pairs = zip(allowed[column.table], found)
                allowed[column.table] = [
                    one + other if one and other else one or other for one, other in pairs
                ]
            else:
                allowed[column.table] = found
                if stage or self.rows.layout in ROUTES:
                    self._require_machines(table, column)
        for found in allowed.values():
            self._keep(table, found, is_allowed=True)

    def _require_machines(self, table: list[Times], column: Column) -> None:
        """Refuse an operation that names no machine, since hardly any can be done on all."""
        for row, text in enumerate(column.texts):
            if not text and any(table[row]):
                self.context.faults.add(column.place_of(row), "needs a machine, or the word 'any'")

    def _apply_ticks(self, table: list[Times]) -> None:
        """Take away the times where a machine has no tick. A cross is a tick, unless there are others."""
        ticks = self.rows.having("tick")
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
        """Keep each row's times on the machines of its list, or on all others. None changes nothing."""
        for row, machines in enumerate(lists):
            if machines is not None:
                old = table[row]
                table[row] = [None] * self.size if is_allowed else list(old)
                for machine in machines:
                    table[row][machine] = old[machine] if is_allowed else None


def _total(parts: Sequence[Any]) -> Any:
    """Return the sum of the times that are given. A text among them is handed on for the schema to name."""
    given = [part for part in parts if part is not None]
    if len(given) < 2:
        return given[0] if given else None
    return next((part for part in given if not is_number(part)), None) or rounded(sum(given))
