"""From a table to a schedule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from milp_sched.errors import InputError, KeyPath
from milp_sched.io.places import locating
from milp_sched.io.tables.layout import JOB_HEADINGS, keys_of
from milp_sched.io.tables.records import Columns, Names, Places, read_records
from milp_sched.io.tables.sheet import Faults, Line, Sheet, check_width, fold, near
from milp_sched.problems import get_problem
from milp_sched.problems.documents import Submission, parse_schedule
from milp_sched.problems.schema import Instance

_Placed = list[tuple[dict[str, Any], Places]]


def read_plan(instance: Instance, sheets: Mapping[str, Sheet]) -> Submission:
    """The summary beside a schedule is not read, as it goes stale with the first edit."""
    titles = [title for title in sheets if fold(title) in ("schedule", "plan")] or list(sheets)
    if len(titles) != 1:
        raise InputError("needs one sheet called 'schedule'")
    sheet, faults = sheets[titles[0]], Faults()
    machines = getattr(instance, "machines", ())
    rows = _rows(instance, sheet, faults)
    if rows is None and machines:
        rows = _bare_order(sheet, machines, faults)
    if rows is None:
        raise InputError(
            f"needs a header row with {', '.join(keys_of(get_problem(instance.problem).row_type))}"
        )
    faults.raise_any()

    def locate(path: KeyPath) -> str:
        places = rows[int(path[1])][1]
        return f"{places.get(path[2:], places[()])} ({path[-1]})"

    with locating(locate):
        return parse_schedule(instance, [row for row, _ in rows])


def _rows(instance: Instance, sheet: Sheet, faults: Faults) -> _Placed | None:
    keys = keys_of(get_problem(instance.problem).row_type)
    found = sheet.split(lambda words: any(word in JOB_HEADINGS and word != "jobs" for word in words))
    if not found:
        return None
    header, body = found
    words = [fold(cell) for cell in header.cells]
    if "job" not in words:
        words = ["job" if word in JOB_HEADINGS else word for word in words]
    columns = Columns({key: words.index(key) for key in keys if key in words})
    absent = [key for key in keys if key not in words]
    for column, word in enumerate(words):
        if word in keys and columns.single[word] != column:
            faults.add(sheet.place(header, column), f"a second column for {word!r}")
        elif (
            word not in keys
            and not word.startswith("clock_")
            and (
                close := near(word, absent)
                or next((key for key in absent if word.startswith(f"{key}_")), None)
            )
        ):
            faults.add(sheet.place(header, column), f"unknown heading {word!r}; did you mean {close!r}?")
    for key in absent:
        if keys[key].required:
            faults.add(sheet.place(header), f"needs a column {key!r}")
    faults.raise_any()
    rows = [row for row in read_records(sheet, header, body, columns, keys, faults) if row[0]]
    names = [key for key in columns.single if keys[key].kind == "name" and not keys[key].required]
    return [(dict.fromkeys(names) | row, places) for row, places in rows]  # a blank name says "none"


def _bare_order(sheet: Sheet, machines: Sequence[str], faults: Faults) -> _Placed | None:
    """A column of jobs under each machine, or a row of jobs after each."""
    known, folded = Names(machines), set(map(fold, machines))
    cells: list[tuple[Any, Line, int]]
    if found := sheet.split(lambda words: set(words) - {""} <= folded):
        header, body = found
        if not any(fold(line.at(0)) in folded for line in body):
            check_width(sheet, header, body, faults)
            cells = [(name, line, at) for at, name in enumerate(header.cells) if name for line in body]
            return _order_rows(sheet, cells, machines, known, faults)
    if found := sheet.split(lambda words: words[0] in folded):
        first = next(at for at, line in enumerate(sheet.lines) if fold(line.at(0)) in folded)
        cells = [(line.at(0), line, at) for line in sheet.lines[first:] for at in range(1, len(line.cells))]
        return _order_rows(sheet, cells, machines, known, faults)
    return None


def _order_rows(
    sheet: Sheet,
    cells: Sequence[tuple[Any, Line, int]],
    machines: Sequence[str],
    known: Names,
    faults: Faults,
) -> _Placed:
    rows: _Placed = []
    for name, line, column in cells:
        index = known.find(str(name))
        if job := sheet.read("name", line, column, faults):
            row = {"job": job, "machine": name if index is None else machines[index]}
            rows.append((row, {(): sheet.place(line, column)}))
    return rows
