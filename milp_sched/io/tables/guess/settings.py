"""Gathers the settings into one table, from their sheet and from values such as "Plan start"."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just, kind_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, fold, is_remark, near, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, Inquiry
from milp_sched.io.tables.layout import setting_keys
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import TIME_UNITS, Unit, split_unit

MOST_LINES = 30
"""A table of labels and values has no more, unless it is called `settings`."""
_MACHINES = rf"(?:number of |no of )?(?:identical )?(?:{words.MACHINE})"


def gather_settings(inquiry: Inquiry, strays: Sequence[tuple[Sheet, Line]]) -> None:
    """Replace the tables of settings by one, which has a column for each. `strays` belong to no table."""
    sources = [
        table for table in inquiry.tables if table.kind == "settings" or (not table.kind and _is_list(table))
    ]
    inquiry.tables = [table for table in inquiry.tables if table not in sources]
    settings = Table(
        sources[0].sheet if sources else Sheet("", []), "settings", None, [], name="settings", kind="settings"
    )
    settings.columns = []
    for table in sources:
        _add_sheet(settings, table, inquiry)
    for sheet, line in [
        *((table.sheet, line) for table in inquiry.tables + sources for line in table.captions),
        *strays,
    ]:
        if not _add_labelled(settings, sheet, line):
            inquiry.account.leave(
                sheet.place(line), f"a title or remark: {text_of(line.cells[line.left])[:40]!r}"
            )
    if not settings.columns:
        return
    settings.sheet = settings.columns[0].sheet
    inquiry.tables.append(settings)
    inquiry.recall([settings])
    if settings.kind not in ("settings", "ignore"):
        raise InputError(f"--table: the settings can be ignored, but cannot be {settings.kind!r}")
    if settings.kind == "settings":
        inquiry.obey(settings)
        _settle(settings, inquiry)


def _is_list(table: Table) -> bool:
    """Return whether a table has labels and values, of which some are settings."""
    is_small = len(table.body) < MOST_LINES and len(table.columns) < 4
    pairs = ((line.cells[line.left], line.at(line.left + 1)) for line in table.lines)
    return is_small and any(
        isinstance(label, str) and _role(label, cell) not in ("", "machines", "clock")
        for label, cell in pairs
    )


def _add(settings: Table, sheet: Sheet, line: Line, label: str, places: Sequence[int], role: str) -> None:
    twin = next((own for own in settings.columns if own.heading == label), None)
    if twin and twin.cells != [line.at(at) for at in places]:
        label = f"{label} ({len(settings.columns) + 1})"
    elif twin:
        return
    column = Column(settings, sheet, (line, line.left), label, spots=[(line, at) for at in places], role=role)
    unit = TIME_UNITS.get(fold(line.at(places[-1] + 1)))
    column.unit = (Unit("time", unit) if unit else split_unit(label)[1]) if role == "changeover" else None
    settings.columns.append(column)


def _add_sheet(settings: Table, table: Table, inquiry: Inquiry) -> None:
    lines, keys = table.lines, setting_keys()
    tops = [
        at
        for at, line in enumerate(lines[:MOST_LINES])
        if [fold(cell) for cell in line.cells if cell][1:2] == ["value"]
    ]
    has_header = tops and not set(map(fold, lines[tops[0]].cells)) & keys.keys()
    header, body = (lines[tops[0]].cells, lines[tops[0] + 1 :]) if has_header else ([], lines)
    remarks = {at for at, cell in enumerate(header) if is_remark(cell)}
    for line in body:
        label = text_of(line.cells[line.left])
        places = [at for at in range(line.left + 1, len(line.cells)) if at not in remarks]
        while places and line.at(places[-1]) is None:
            places.pop()
        is_key = fold(label) in keys and table.kind == "settings"
        if is_key and places:
            _add(settings, table.sheet, line, label, places, fold(label))
        elif _add_labelled(settings, table.sheet, line, only_known=True) or is_key:
            continue
        elif places and not label.startswith("#"):
            _add(settings, table.sheet, line, label.rstrip(": "), places, "")
        else:
            inquiry.account.leave(table.sheet.place(line), f"no known setting: {label[:40]!r}")


def _add_labelled(settings: Table, sheet: Sheet, line: Line, only_known: bool = False) -> bool:
    """Add the settings in a line, and return whether it has any. A label and a number may be one."""
    count = 0
    for label, own, at in _labelled(sheet, line):
        is_pair = own is line and len(line.filled) == 2 and kind_of(line.at(at)) in ("number", "duration")
        if (role := _role(label, own.at(at))) or (is_pair and not only_known and not has(words.TOTAL, label)):
            _add(settings, sheet, own, label, [at], role)
            count += 1
            if role == "origin" and kind_of(own.at(at + 1)) == "duration":
                _add(settings, sheet, own, f"{label}, time", [at + 1], "clock")
    return count > 0


def _labelled(sheet: Sheet, line: Line) -> Iterator[tuple[str, Line, int]]:
    """Yield each label whose value is in the next cell, or in the same, with the line and column of that."""
    filled = [at for at in line.filled[:20] if not sheet.is_copy(line, at)]
    for at, after in zip(filled, [*filled[1:], None]):
        if not isinstance(label := line.cells[at], str):
            continue
        if after is not None:
            yield label.rstrip(": "), line, after
        for clause in re.split(r" [-–—|] |; ", label[:300]):
            if inner := re.fullmatch(r"(\D+?)(?:: ?| = | (?=\d|[MTWFS][a-z]+,? \d))(.+?)\.?", clause):
                yield inner[1], Line(line.number, [None] * at + [inner[2]]), at


def _role(label: str, cell: Any) -> str:
    name, kind = split_unit(label.rstrip(": "))[0], kind_of(cell)
    if is_just(words.ORIGIN, name):
        return {"date": "origin", "duration": "clock"}.get(kind, "")
    if is_just(r"(?:time )?units?(?: of time)?|(?:all )?times", name) and fold(cell) in TIME_UNITS:
        return "unit"
    if kind == "number" and words.says_only(words.SETTERS, name, "number|no|of|available"):
        return "setup_crew"
    beside = (
        rf"{words.TIME}|{words.PRODUCT}|between|jobs|orders|families|colou?rs|per"
        r"|each|standard|default|for|all"
    )
    if kind in ("number", "duration") and words.says_only(words.SETUP, name, beside):
        return "changeover"
    if kind == "number" and words.says_only(words.EFFICIENCY, name, f"{words.MACHINE}|plant|overall"):
        return "efficiency"
    return "machines" if kind == "number" and is_just(_MACHINES, name) and name.endswith("s") else ""


def _settle(settings: Table, inquiry: Inquiry) -> None:
    for column in settings.columns:
        first = settings.first(column.role)
        if first and column.role not in ("", "info", "ignore", "changeover") and first.cells != column.cells:
            raise InputError(
                Fault((f"{column.role!r} is set twice, also in {first.place}"), place=column.place)
            )
    for column in settings.having(""):
        close = near(fold(column.heading), setting_keys())
        is_harmless = words.says_only(
            words.HARMLESS + "|date|week|status|title",
            column.heading,
            f"{words.NAMING}|on|at|by|of|last|report",
        )
        if close and not is_harmless:
            inquiry.ask_column(column, f"Is it the setting {close!r}?", [("Yes", close), CHANGES_NOTHING])
        elif column.holds("word") or is_harmless:
            column.role = "ignore"
        else:
            choices = [("The time of a changeover", "changeover"), ("The number of machines", "machines")]
            choices += [
                ("How many setups can be under way at once", "setup_crew"),
                ("The efficiency", "efficiency"),
            ]
            choices = (
                [("The plan's start", "origin")]
                if column.holds("date")
                else choices
                if column.holds("number", "duration")
                else []
            )
            inquiry.ask_column(
                column, "What is it?", [*choices, ("Ignore it; no other setting is supported", "ignore")]
            )
