"""Gathers the settings into one table, from their sheet and from values such as "Plan start" elsewhere.

A setting is a label with a value in the next cell, or in the same one, as in "Changeover: 30 min". It is
known by its label if the value fits. A label with a number that is not known is asked about, and other lines
are titles or remarks. In the gathered table each setting is a column, so that options and mappings reach it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just, kind_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, fold, is_remark, near, text_of
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, LONGEST_SHOWN, Choice, Inquiry
from milp_sched.io.tables.layout import setting_keys
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import TIME_UNITS, Unit, split_unit

MOST_LINES = 30
"""A table of labels and values has fewer, unless it is called `settings`."""
MOST_COLUMNS = 3
"""Such a table has a label, a value and perhaps a unit or a remark."""
MOST_CELLS = 20
"""So many cells of a caption are searched for settings."""
LONGEST_CAPTION = 300
"""So many characters of each cell are searched."""
_MACHINES = rf"(?:number of |no of )?(?:identical )?(?:{words.MACHINE})"
_LABEL_AND_VALUE = re.compile(r"(\D+?)(?:: ?| = | (?=\d|[MTWFS][a-z]+,? \d))(.+?)\.?")


def gather_settings(inquiry: Inquiry, strays: Sequence[tuple[Sheet, Line]]) -> None:
    """Replace the tables of settings by one, which has a column for each. `strays` belong to no table."""
    sources = [table for table in inquiry.tables if _holds_settings(table)]
    inquiry.tables = [table for table in inquiry.tables if table not in sources]
    settings = Table(Sheet("", []), "settings", None, [], name="settings", kind="settings")
    settings.columns = []
    for table in sources:
        _add_table(settings, table, inquiry)
    captions = [(table.sheet, line) for table in inquiry.tables + sources for line in table.captions]
    for sheet, line in [*captions, *strays]:
        if not _add_labelled(settings, sheet, line):
            text = text_of(line.cells[line.left])[:LONGEST_SHOWN]
            inquiry.account.leave(sheet.place(line), f"a title or remark: {text!r}")
    if not settings.columns:
        return
    settings.sheet = settings.columns[0].sheet
    inquiry.tables.append(settings)
    inquiry.recall([settings])
    if settings.kind not in ("settings", "ignore"):
        raise InputError(f"--table: the settings can be ignored, but cannot be {settings.kind!r}")
    if settings.kind == "settings":
        inquiry.obey(settings)
        _refuse_contradictions(settings)
        for column in settings.having(""):
            _settle_unknown(column, inquiry)


def _holds_settings(table: Table) -> bool:
    """Return whether a table is one of settings, or is a small list in which some label is plainly one."""
    if table.kind:
        return table.kind == "settings"
    if len(table.body) >= MOST_LINES or len(table.columns) > MOST_COLUMNS:
        return False
    pairs = [(line.cells[line.left], line.at(line.left + 1)) for line in table.lines]
    roles = {_role(label, cell) for label, cell in pairs if isinstance(label, str)}
    return bool(roles - {"", "machines", "clock"})


def _add(settings: Table, sheet: Sheet, line: Line, label: str, places: Sequence[int], role: str) -> None:
    """Add the setting whose values stand at these places of a line, unless it is there already."""
    if twin := next((column for column in settings.columns if column.heading == label), None):
        if twin.cells == [line.at(at) for at in places]:
            return
        label = f"{label} ({len(settings.columns) + 1})"
    column = Column(settings, sheet, (line, line.left), label, spots=[(line, at) for at in places], role=role)
    if role == "changeover":
        beside = TIME_UNITS.get(fold(line.at(places[-1] + 1)))
        column.unit = Unit("time", beside) if beside else split_unit(label)[1]
    settings.columns.append(column)


def _add_table(settings: Table, table: Table, inquiry: Inquiry) -> None:
    """Add a setting for each line of a table. One of our own keys may have a whole row of values."""
    header, body = _split_header(table.lines)
    remarks = {at for at, cell in enumerate(header) if is_remark(cell)}
    for line in body:
        label = text_of(line.cells[line.left])
        places = [at for at in range(line.left + 1, len(line.cells)) if at not in remarks]
        while places and line.at(places[-1]) is None:
            places.pop()
        is_key = fold(label) in setting_keys() and table.kind == "settings"
        if is_key and places:
            _add(settings, table.sheet, line, label, places, fold(label))
        elif _add_labelled(settings, table.sheet, line, only_known=True) or is_key:
            continue
        elif places and not label.startswith("#"):
            _add(settings, table.sheet, line, label.rstrip(": "), places, role="")
        else:
            inquiry.account.leave(table.sheet.place(line), f"no known setting: {label[:LONGEST_SHOWN]!r}")


def _split_header(lines: list[Line]) -> tuple[list[Any], list[Line]]:
    """Return the cells of a header such as "setting, value", if there is one, and the lines below it."""
    for at, line in enumerate(lines[:MOST_LINES]):
        labels = [fold(cell) for cell in line.cells if cell]
        if labels[1:2] == ["value"]:
            is_a_setting = any(label in setting_keys() for label in labels)
            return ([], lines) if is_a_setting else (line.cells, lines[at + 1 :])
    return [], lines


def _add_labelled(settings: Table, sheet: Sheet, line: Line, only_known: bool = False) -> bool:
    """Add the settings in a line, and return whether it has any. Any label with a number may be one."""
    is_found = False
    for label, source, at in _labelled(sheet, line):
        role = _role(label, source.at(at))
        is_pair = source is line and len(line.filled) == 2 and kind_of(line.at(at)) in ("number", "duration")
        if role or (is_pair and not only_known and not has(words.TOTAL, label)):
            is_found = True
            _add(settings, sheet, source, label, [at], role)
        if role == "origin" and kind_of(source.at(at + 1)) == "duration":
            _add(settings, sheet, source, f"{label}, time", [at + 1], "clock")
    return is_found


def _labelled(sheet: Sheet, line: Line) -> Iterator[tuple[str, Line, int]]:
    """Yield each label whose value is in the next cell, or in the same, with the line and column of that."""
    filled = [at for at in line.filled[:MOST_CELLS] if not sheet.is_copy(line, at)]
    for at, following in zip(filled, [*filled[1:], None]):
        text = line.cells[at]
        if not isinstance(text, str):
            continue
        if following is not None:
            yield text.rstrip(": "), line, following
        for clause in re.split(r" [-–—|] |; ", text[:LONGEST_CAPTION]):
            if found := _LABEL_AND_VALUE.fullmatch(clause):
                yield found[1], Line(line.number, [None] * at + [found[2]]), at


def _role(label: str, cell: Any) -> str:
    """Return the setting that an everyday label names, if its value fits, or else ""."""
    name, _ = split_unit(label.rstrip(": "))
    kind = kind_of(cell)
    if is_just(words.ORIGIN, name):
        return {"date": "origin", "duration": "clock"}.get(kind, "")
    if is_just(r"(?:time )?units?(?: of time)?|(?:all )?times", name) and fold(cell) in TIME_UNITS:
        return "unit"
    if kind == "number" and words.says_only(words.SETTERS, name, "number|no|of|available"):
        return "setup_crew"
    of_setups = (
        rf"{words.TIME}|{words.PRODUCT}|between|jobs|orders|families|colou?rs|per"
        r"|each|standard|default|for|all"
    )
    if kind in ("number", "duration") and words.says_only(words.SETUP, name, of_setups):
        return "changeover"
    if kind == "number" and words.says_only(words.EFFICIENCY, name, f"{words.MACHINE}|plant|overall"):
        return "efficiency"
    return "machines" if kind == "number" and is_just(_MACHINES, name) and name.endswith("s") else ""


def _refuse_contradictions(settings: Table) -> None:
    for column in settings.columns:
        first = settings.having(column.role)[0]
        if column.role not in ("", "info", "ignore", "changeover") and first.cells != column.cells:
            message = f"{column.role!r} is set twice, also in {first.place}"
            raise InputError(Fault(message, place=column.place))


def _settle_unknown(column: Column, inquiry: Inquiry) -> None:
    """Leave out a setting that is harmless or mere text, and ask about a misspelt one or any other."""
    harmless = f"{words.HARMLESS}|date|week|status|title"
    is_harmless = words.says_only(harmless, column.heading, f"{words.NAMING}|on|at|by|of|last|report")
    close = near(fold(column.heading), setting_keys())
    if close and not is_harmless:
        inquiry.ask_column(column, f"Is it the setting {close!r}?", [("Yes", close), CHANGES_NOTHING])
    elif column.holds("word") or is_harmless:
        column.role = "ignore"
    else:
        choices = [*_choices(column), ("Ignore it; no other setting is supported", "ignore")]
        inquiry.ask_column(column, "What is it?", choices)


def _choices(column: Column) -> list[Choice]:
    if column.holds("date"):
        return [("The plan's start", "origin")]
    if not column.is_numeric:
        return []
    return [
        ("The time of a changeover", "changeover"),
        ("The number of machines", "machines"),
        ("How many setups can be under way at once", "setup_crew"),
        ("The efficiency", "efficiency"),
    ]
