"""Settings: a sheet of keys and values, and labelled values such as "Plan start" beside any table."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from milp_sched.errors import KeyPath, suggest
from milp_sched.io.moments import moment_of, time_of_day, to_datetime
from milp_sched.io.tables import words
from milp_sched.io.tables.cells import kind_of
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.layout import TIMES, Key, keys_of, schemas
from milp_sched.io.tables.scale import Source
from milp_sched.io.tables.sheet import Line, Sheet, fold, is_remark, near, text_of
from milp_sched.io.tables.survey import Survey
from milp_sched.io.units import TIME_UNITS, split_unit
from milp_sched.problems import get_problem
from milp_sched.problems.schema import Record
from milp_sched.problems.shop.objective import parse_objective


class Setting(NamedTuple):
    sheet: Sheet
    line: Line
    columns: list[int]
    unit: str | None = None

    @property
    def cell(self) -> Any:
        return self.line.at(self.columns[0])

    @property
    def place(self) -> str:
        return self.sheet.place(self.line, self.columns[0])


def plain_keys(schema: type[Record]) -> dict[str, Key]:
    keys = keys_of(schema).items()
    return {name: key for name, key in keys if not key.record and key.depths != {2} and key.kind != "units"}


class Settings:
    def __init__(self, survey: Survey, context: Context) -> None:
        self.context = context
        self.found: dict[str, Setting] = {}
        self.used_lines: set[tuple[str, int]] = set()
        self._start_time: dt.timedelta | None = None
        self._known = {name: key for schema in schemas().values() for name, key in plain_keys(schema).items()}
        for table in survey.of_kind("settings"):
            self._read_sheet(table.sheet, table.lines)
            context.used(table, "settings")
        loose = [(table.sheet, line) for table in survey.tables for line in table.captions] + survey.strays
        narrow = [table for table in survey.of_kind("") if len(table.body) < 30 and len(table.columns) < 4]
        for sheet, line in loose + [(table.sheet, line) for table in narrow for line in table.lines]:
            for label, setting in _labelled(sheet, line):
                self._add_everyday(label, setting)

    def _read_sheet(self, sheet: Sheet, lines: list[Line]) -> None:
        tops = [
            at for at, line in enumerate(lines[:30]) if [fold(c) for c in line.cells if c][1:2] == ["value"]
        ]
        has_header = tops and not set(map(fold, lines[tops[0]].cells)) & set(self._known)
        header, body = (lines[tops[0]].cells, lines[tops[0] + 1 :]) if has_header else ([], lines)
        remarks = {at for at, cell in enumerate(header) if is_remark(cell)}
        for line in body:
            label, place = text_of(line.cells[line.left]), sheet.place(line, line.left)
            columns = [at for at in range(line.left + 1, len(line.cells)) if at not in remarks]
            while columns and line.at(columns[-1]) is None:
                columns.pop()
            name = fold(label)
            if name in self._known and columns:
                self._add(name, Setting(sheet, line, columns))
            elif sum(self._add_everyday(*pair) for pair in _labelled(sheet, line)):
                continue
            elif columns and not name.startswith("#") and near(name, self._known):
                self.context.faults.add(place, f"unknown setting {label!r}; {suggest(name, self._known)}")
            elif name not in self._known:
                self.context.account.leave(place, f"no known setting: {label[:40]!r}")

    def _add(self, name: str, setting: Setting) -> None:
        if name in self.found and self.found[name].cell != setting.cell:
            self.context.faults.add(setting.place, f"{name!r} is set twice, also in {self.found[name].place}")
        self.found[name] = setting
        self.used_lines.add((setting.sheet.label, setting.line.number))

    def _add_everyday(self, label: str, setting: Setting) -> bool:
        (name, unit), cell, kind = split_unit(label), setting.cell, kind_of(setting.cell)
        if words.is_just(words.ORIGIN, name) and kind == "date":
            self._add("origin", setting)
        elif words.is_just(words.ORIGIN, name) and kind == "duration":
            self._start_time = time_of_day(cell)
            self.used_lines.add((setting.sheet.label, setting.line.number))
        elif (
            words.is_just(r"(?:time )?units?(?: of time)?|(?:all )?times", name) and fold(cell) in TIME_UNITS
        ):
            self._add("unit", setting)
        elif words.has(words.SETUP, name) and kind in ("number", "duration") and len(name.split()) < 9:
            if words.has(words.NOT_TIME + "|crew|same|first", name):
                return False
            after = setting.line.at(setting.columns[0] + 1)
            self._add("setup", setting._replace(unit=unit.time if unit else TIME_UNITS.get(fold(after))))
        elif (
            words.is_just(r"(?:number of |no of )?(?:identical )?(?:machines|lines|presses)", name)
            and kind == "number"
        ):
            self._add("machines", setting)
        else:
            return False
        return True

    def problem(self) -> str | None:
        """If it is set, or only one has such settings."""
        if setting := self.found.get("problem"):
            return fold(setting.cell).replace("_", "-")
        for name in ("burn-in", "batch"):
            keys = keys_of(get_problem(name).instance_type)
            if any(key.required and name in self.found for name, key in keys.items() if name != "machines"):
                return name
        return None

    def set_clock(self) -> None:
        """The options outrank the file."""
        scale, options = self.context.scale, self.context.options
        scale.plain, scale.origin = options.unit, options.origin
        if setting := self.found.get("unit"):
            if (unit := TIME_UNITS.get(fold(setting.cell))) is None:
                self.context.faults.add(
                    setting.place, f"the unit must be s, min, h or d, not {setting.cell!r}"
                )
            elif options.unit not in (None, unit):
                self.context.faults.add(setting.place, f"the unit is {unit}, but --unit says {options.unit}")
            scale.plain = unit
        if (setting := self.found.get("origin")) and scale.origin is None:
            try:
                if (moment := moment_of(setting.cell)) is None:
                    raise ValueError('must be a date and time such as "2027-01-04 06:00"')
                later = time_of_day(setting.line.at(setting.columns[0] + 1))
                moment = moment._replace(time=moment.time or self._start_time or later)
                scale.origin = to_datetime(moment, scale.order if len(moment.dates) > 1 else None, None)
                if moment.time is None:
                    self.context.account.note(
                        f"{setting.place}: the plan starts at 00:00 that day; --start gives an hour"
                    )
            except ValueError as error:
                self.context.faults.add(setting.place, f"the plan's start, {text_of(setting.cell)}, {error}")

    def machines(self) -> list[str] | None:
        setting = self.found.get("machines")
        if setting is None:
            return None
        names = [setting.sheet.read("name", setting.line, at, self.context.faults) for at in setting.columns]
        if None in names:
            self.context.faults.add(setting.place, "the list of machines has a blank cell")
        return names

    def read(self, schema: type[Record], data: dict[str, Any], places: dict[KeyPath, str]) -> None:
        keys, context = plain_keys(schema), self.context
        for name, setting in self.found.items():
            sheet, line, columns, _ = setting
            places[name,] = setting.place
            places.update({(name, index): sheet.place(line, at) for index, at in enumerate(columns)})
            if name not in keys:
                context.faults.add(sheet.place(line), f"a {data['problem']} problem has no setting {name!r}")
            elif name in ("problem", "unit", "origin", "machines"):
                continue
            elif len(columns) > 1 and keys[name].depths == {0}:
                context.faults.add(sheet.place(line, columns[1]), f"{name!r} takes one value")
            else:
                values = self._values(name, keys[name], setting)
                data[name] = values if keys[name].is_list or len(values) > 1 else values[0]
        if None in data.get("families", ()):
            context.faults.add(places["families",], "the list of families has a blank cell")
        if cells := data.get("objective"):
            try:
                data["objective"] = parse_objective(
                    cells if isinstance(cells, str) else ",".join(filter(None, cells))
                )
            except ValueError as error:
                context.faults.add(places["objective",], f"the objective: {error}")

    def _values(self, name: str, key: Key, setting: Setting) -> list[Any]:
        (sheet, line, columns, unit), context = setting, self.context
        if name not in TIMES:
            return [sheet.read(key.kind, line, at, context.faults) for at in columns]
        source = Source(setting.place, "point" if name == "ready" else "setup", unit)

        def convert(cell: Any) -> Any:
            time = (context.scale.point if name == "ready" else context.scale.length)(sheet, cell, source)
            return max(0, time) if name == "ready" and kind_of(cell) == "date" else time

        return [context.read(sheet, line, at, convert) for at in columns]


def _labelled(sheet: Sheet, line: Line) -> Iterator[tuple[str, Setting]]:
    """A label with its value in the next cell, or in the same."""
    filled = [at for at in line.filled[:20] if not sheet.is_copy(line, at)]
    for at, after in zip(filled, [*filled[1:], None]):
        if not isinstance(label := line.cells[at], str):
            continue
        if after is not None:
            yield label.rstrip(": "), Setting(sheet, line, [after])
        for clause in re.split(r" [-–—|] |; ", label[:300]):
            if inner := re.fullmatch(r"(\D+?)(?:: ?| = | (?=\d|[MTWFS][a-z]+,? \d))(.+?)\.?", clause):
                yield inner[1], Setting(sheet, Line(line.number, [None] * at + [inner[2]]), [at])
