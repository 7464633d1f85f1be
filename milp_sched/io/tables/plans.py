"""From a table to a schedule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from milp_sched.errors import InputError, KeyPath
from milp_sched.io.moments import moment_of, to_datetime
from milp_sched.io.options import ReadOptions
from milp_sched.io.places import locating
from milp_sched.io.tables.cells.kinds import is_just, kind_of
from milp_sched.io.tables.cells.sheet import Faults, Line, Names, Sheet, check_width, fold, near, text_of
from milp_sched.io.tables.guess import words as vocabulary
from milp_sched.io.tables.guess.blocks import is_job_heading
from milp_sched.io.tables.layout import JOB_HEADINGS, keys_of
from milp_sched.io.tables.write.plan_grids import TIMES
from milp_sched.problems import get_problem
from milp_sched.problems.documents import Submission, parse_schedule
from milp_sched.problems.schema import Instance
from milp_sched.problems.wall_clock import wall_clock

Places = dict[KeyPath, str]
_Placed = list[tuple[dict[str, Any], Places]]


def read_plan(instance: Instance, sheets: Mapping[str, Sheet], options: ReadOptions) -> Submission:
    """The summary beside a schedule is not read, as it goes stale with the first edit."""
    titles = [title for title in sheets if fold(title) in ("schedule", "plan")] or list(sheets)
    if len(titles) != 1:
        raise InputError("needs one sheet called 'schedule'")
    sheet, faults = sheets[titles[0]], Faults()
    machines = getattr(instance, "machines", ())
    rows = _rows(instance, sheet, options, faults)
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
        plan = parse_schedule(instance, [row for row, _ in rows])
    copies = [
        sheets[name]
        for name in machines
        if name in sheets and name != titles[0] and _differs(sheets[name], name, plan)
    ]
    notes = [f"Only {sheet.label} is read; {copy.label} has other jobs or another order." for copy in copies]
    return plan._replace(is_table=True, notes=tuple(notes))


def _differs(copy: Sheet, machine: str, plan: Submission) -> bool:
    jobs = [text_of(line.at(0)) for line in copy.lines[1:]]
    return jobs != [row["job"] for row in plan.rows if row["machine"] == machine]


def _rows(instance: Instance, sheet: Sheet, options: ReadOptions, faults: Faults) -> _Placed | None:
    keys = keys_of(get_problem(instance.problem).row_type)
    found = sheet.split(lambda words: any(is_job_heading(word) and word != "jobs" for word in words))
    if not found:
        return None
    header, body = found
    words = [fold(cell) for cell in header.cells]
    if "job" not in words:
        words = ["job" if word in JOB_HEADINGS else word for word in words]
    for key, pattern in (("job", vocabulary.JOB), ("machine", vocabulary.MACHINE)):
        everyday = [at for at, word in enumerate(words) if is_just(pattern, word)]
        if key in keys and key not in words and len(everyday) == 1:
            words[everyday[0]] = key
    words = [
        word.removeprefix("clock_") if word.removeprefix("clock_") not in words else word for word in words
    ]
    columns = {key: words.index(key) for key in keys if key in words}
    absent = [key for key in keys if key not in words]
    for column, word in enumerate(words):
        if word in keys and columns[word] != column:
            faults.add(sheet.place(header, column), f"a second column for {word!r}")
        elif (
            word not in keys
            and not word.startswith(("clock_", "exact_", "info_"))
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
    check_width(sheet, header, body, faults)
    timed = {key: columns.pop(key) for key in TIMES if key in columns and wall_clock(instance)}
    records: _Placed = []
    for line in body:
        cells = {key: sheet.read(keys[key].kind, line, column, faults) for key, column in columns.items()}
        record = {key: value for key, value in cells.items() if value is not None}
        places: Places = {(key,): sheet.place(line, column) for key, column in columns.items()}
        places[()] = sheet.place(line)
        records.append((record, places))
        for key, column in timed.items():
            places[key,] = sheet.place(line, column)
            others = [
                line.at(words.index(name)) if name in words else None
                for name in (f"exact_{key}", f"clock_{key}")
            ]
            try:
                record |= (
                    {}
                    if line.at(column) is None
                    else {key: _time(instance, sheet, options, line.at(column), *others)}
                )
            except ValueError as error:
                faults.add(places[key,], str(error))
    rows = [row for row in records if row[0]]
    names = [key for key in columns if keys[key].kind == "name" and not keys[key].required]
    return [(dict.fromkeys(names) | row, places) for row, places in rows]  # a blank name says "none"


def _time(instance: Instance, sheet: Sheet, options: ReadOptions, cell: Any, exact: Any, shown: Any) -> Any:
    """A date gives way to the `exact` number that it was made from.

    A number must agree with its `shown` date.
    """
    clock = wall_clock(instance)
    assert clock is not None

    def on_clock(cell: Any) -> float:
        if (moment := moment_of(cell)) is None or not moment.dates:
            raise ValueError(f"{text_of(cell)!r} needs its date")
        return round(clock.time(to_datetime(moment, options.date_order, clock.origin)), 6)

    if kind_of(cell) in ("date", "duration"):
        time, exact = on_clock(cell), sheet.convert("number", exact)
        return exact if isinstance(exact, int | float) and abs(exact - time) * clock.seconds < 1 else time
    time = sheet.convert("number", cell)
    if shown is not None and isinstance(time, int | float) and (moment := moment_of(shown)):
        readings = [moment._replace(dates=(date,)) for date in moment.dates]
        if all(
            abs(clock.time(to_datetime(one, None, clock.origin)) - time) * clock.seconds >= 60
            for one in readings
        ):
            raise ValueError(
                f"{time} is {clock.spell(time)}, but the clock column says {text_of(shown)}; "
                "clear one of the two"
            )
    return time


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
