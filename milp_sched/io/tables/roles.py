"""What each column of the jobs is. Numbers that could be a machine's times are left to `machine_columns`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise

from milp_sched.errors import InputError, suggest
from milp_sched.io.moments import moment_of, to_datetime
from milp_sched.io.tables import words
from milp_sched.io.tables.blocks import is_job_heading
from milp_sched.io.tables.cells import kind_of, shape_of
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.layout import JOB_HEADINGS, PREFIXED, Key
from milp_sched.io.tables.sheet import Names, fold, is_remark, near
from milp_sched.io.tables.table import Column
from milp_sched.io.units import Unit, amount_unit, is_measure, parse_unit, plain_words

EVERYDAY = "job family machine time quantity allowed barred setup cavities info ignore".split()  # noqa: SIM905
"""What `--column` takes, beside a job's keys and a unit."""
POINTS = ("due", "release", "deadline", "pin_start")
_FOREIGN_DATE = re.compile(r"[0-3]?\d[ ./-]+[^\W\d]{3,}[ ./-]+20\d\d\b.*")
_ALIASES = {"name": "job", "product": "family", "qty": "quantity", "processing": "time", "duration": "time"}


def obey_options(columns: Sequence[Column], keys: Mapping[str, Key], context: Context) -> None:
    for column in columns:
        if column.role or (choice := context.chosen_key(column)) is None:
            continue
        role = _ALIASES.get(fold(choice), fold(choice))
        if role in EVERYDAY or role in keys:
            column.role = role
        elif unit := parse_unit(choice):
            column.given_unit = unit
        else:
            raise InputError(
                f"--column: {choice!r} is no key, nor a unit; {suggest(role, [*EVERYDAY, *keys])}"
            )


def name_column(columns: Sequence[Column], context: Context) -> Column:
    """Of those headed so, the first whose names differ; failing any, the first such column of text."""
    free = [column for column in columns if not column.role]
    choices = [
        [column for column in columns if column.role == "job"],
        [
            column
            for column in free
            if fold(column.heading) in JOB_HEADINGS and fold(column.heading) != "name"
        ],
        [column for column in free if words.is_just(words.JOB, column.heading) and not is_index(column)],
        [column for column in free if fold(column.heading) == "name"],
        [column for column in free if words.is_just(words.LESSER_JOB, column.heading) and column.is_unique],
        [column for column in free if words.is_just(words.JOB, column.heading)],
        [column for column in free if column.holds("word", "mark") and column.is_unique][:1],
        [
            column
            for column in free[:1]
            if column.holds("word") or (column.is_unique and column.says(words.INFORMATION))
        ],
    ]
    found = next(filter(None, choices), None)
    if found is None:
        context.refuse(columns[0], "no column names the jobs; if this one does,", "job")
        raise InputError(context.faults)
    if not found[0].role and _lacks_header(found[0], columns):
        context.faults.add(found[0].place, "looks like a job, not a heading; add a row of headings above it")
        raise InputError(context.faults)
    chosen = next((column for column in found if column.is_unique), found[0])
    for column in found:
        column.role = column.role and "info"
    chosen.role = "job"
    return chosen


def _lacks_header(names: Column, columns: Sequence[Column]) -> bool:
    numbers = [column.heading for column in columns if kind_of(column.heading) == "number"]
    is_counted = numbers == [str(at) for at in range(1, len(numbers) + 1)]
    is_like = shape_of(names.heading) in map(shape_of, names.cells[:50])
    return is_like and not is_counted and not is_job_heading(names.heading)


def is_index(column: Column) -> bool:
    """Whether it only counts the rows."""
    texts = [text for text in column.texts if text is not None]
    return any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1)) and bool(texts)


def amount_of(column: Column) -> Unit:
    """What a quantity counts, as its heading says."""
    if len(column.measures) == 1:
        return amount_unit(next(iter(column.measures)))
    inner = re.search(r"[(\[]([^()\[\]]+)[)\]]|\bin (\w+)$", column.heading)
    text = (inner[1] or inner[2]) if inner else words.without(r"ordered|required|total", column.heading)
    return amount_unit("" if words.is_just(rf"(?:\w+ )?(?:{words.PLAINLY_QUANTITY})", text) else text)


def assign_by_heading(column: Column, keys: Mapping[str, Key], machines: Names, context: Context) -> None:
    """The keys as the JSON form has them, and the prefixes. These mean the same whatever the cells hold."""
    heading = column.heading
    key = fold(heading) if fold(heading) in keys else fold(column.name)
    stem, _, number = key.rpartition("_")
    prefix = PREFIXED.fullmatch(heading)
    if heading.startswith("# "):
        column.role = "ignore"
    elif prefix and prefix[1].casefold() == "info":
        column.role, column.heading = "info", prefix[2]
    elif prefix and prefix[1].casefold() == "uses" and "uses" in keys:
        column.role = "key"
    elif key in keys and key not in ("name", "processing") and not keys[key].record:
        column.role = key
        column.name = column.name if key == fold(column.name) else heading
    elif stem in keys and stem != "processing" and keys[stem].is_list and re.fullmatch(r"\d{1,6}", number):
        column.role = "key"
    elif "processing" not in keys:
        return
    elif prefix and prefix[1].casefold() == "processing":
        if machines.find(prefix[2]) is not None or not is_time(column):
            column.role = "machine"
    elif (
        column.is_machine
        or machines.find(heading) is not None
        or machines.find_loosely(column.name) is not None
    ):
        column.role = "machine"


def is_time(column: Column) -> bool:
    """Whether its heading has words for a time or a rate, and none for a machine."""
    rest = re.sub(r"(?i)^(processing|run\w*|machine|line)[\s_]+", "", column.name)
    filler = (
        r"|std|standard|batch|lot|unit|est\w*|planned|production|work\w*|run\w*|job|order|required"
        r"|print\w*|bak\w*|\w+ing|de"
    )
    only = rf"(?:(?:{words.TIME}|{words.RATE}|{words.CYCLE}{filler}|machine|line|press) ?)+"
    has_word = words.has(f"{words.TIME}|{words.RATE}|{words.CYCLE}", rest)
    is_unit = column.unit is not None and (not rest or bool(parse_unit(column.heading)))
    is_only = words.is_just(only, rest) and len(rest) < 40 and (has_word or column.unit is not None)
    return (is_unit or is_only) and not words.is_just(words.MACHINE, column.heading)


def assign_by_words(column: Column, keys: Mapping[str, Key], context: Context) -> None:
    """Everyday headings, where the cells fit them."""
    heading = f"{column.group} {column.heading}".strip()
    is_dated = column.holds("date", "days") or column.kinds["date"] > 0
    is_numeric = column.holds("number", "duration")

    def says(pattern: str) -> bool:
        return words.has(pattern, heading)

    if not column.heading or re.fullmatch(r"(?i)unnamed:? ?\d*|#|level_0|index", column.heading):
        column.role = _unheaded(column, context)
    elif is_remark(column.heading) or (says(words.BOOKKEEPING) and is_dated):
        column.role = "info"
    elif is_dated:
        role = _dated(heading)
        column.role = "" if role == "date" and looks_like_machine(column) else role
    elif says(words.LATE_COST) and is_numeric:
        column.role = "late_cost"
    elif words.is_just(words.AFTER, column.heading):
        column.role = "after"
    elif (
        not is_numeric
        and says(words.MACHINE)
        and words.is_just(
            rf"(?:(?:{words.ALLOWED}|{words.FORMER}|{words.MACHINE}|assigned|planned|on|to|s|no|name) ?)+",
            heading,
        )
        and column.holds("word")
    ):
        column.role = "info" if says(words.FORMER) else "allowed"
    elif words.is_just(r"(?:can|must|may) run(?: on)?|runs? on|only on", column.heading) and not is_numeric:
        column.role = "allowed"
    elif not is_numeric and words.is_just(rf"(?:{words.BARRED})(?: (?:run|on|{words.MACHINE}))*", heading):
        column.role = "barred" if column.holds("word") else "info"
    elif words.is_just(words.FAMILY, column.heading):
        column.role = "family"
    elif is_numeric:
        column.role = _numeric(column, heading)
        _refuse_numbers_for_dates(column, context)
        if (
            column.role == "setup"
            and not says(words.PLAINLY_SETUP + "|" + words.TIME)
            and not context.is_ours
        ):
            context.refuse(
                column, f"{column.heading!r} may be a setup or a machine", "setup", "machine", "info"
            )
    elif (texts := list(filter(None, column.texts[:50]))) and all(map(_FOREIGN_DATE.fullmatch, texts)):
        context.refuse(column, "has dates that cannot be read; write them as 2027-01-04, or", "info")
        column.role = "ignore"
    elif column.holds("word") and not looks_like_machine(column):
        column.role = "info"
    if column.role in ("", "info") and not is_remark(column.heading) and not column.says(words.INFORMATION):
        _refuse_misspelt(column, keys, context)


def _refuse_numbers_for_dates(column: Column, context: Context) -> None:
    if column.role in POINTS and column.says("weeks?|wk|kw|cw|months?"):
        context.refuse(column, "counts weeks or months; write dates, or", "info")
    elif not column.role and column.says("date|datum") and not column.says(words.BOOKKEEPING):
        context.refuse(
            column, f"{column.heading!r} has dates, but not their meaning", "due", "release", "info"
        )
        column.role = "ignore"


def _refuse_misspelt(column: Column, keys: Mapping[str, Key], context: Context) -> None:
    rivals = [key for key in (*keys, "due") if key not in ("processing", "name")]
    if (close := near(fold(column.name), rivals)) and column.kinds and not looks_like_machine(column):
        doubt = f"unknown heading {column.heading!r}; did you mean {close!r}? Correct it, or"
        context.refuse(column, doubt, close, *["machine"] * column.holds("number"), "info")
        column.role = "ignore"


def _unheaded(column: Column, context: Context) -> str:
    if column.holds("number", "duration") and not column.heading and not is_index(column):
        is_first = column.table is not None and column.top[1] == column.table.left
        if not (is_first and column.is_unique):
            row = next(row for row, cell in enumerate(column.cells) if cell is not None)
            hint = "; a decimal comma needs quotes here" if column.sheet.delimiter == "," else ""
            context.faults.add(column.place_of(row), f"stands under no heading; add one or clear it{hint}")
    return "ignore"


def _dated(heading: str) -> str:
    if words.has(words.DEADLINE, heading) and not words.has(words.START, heading):
        return "deadline"
    if words.has(words.RELEASE, heading) and not words.has("by|due", heading):
        return "release"
    if words.has(words.DUE, heading):
        return "release" if words.has(r"material\w*|artwork|start\w*|in", heading) else "due"
    return "date"


def _numeric(column: Column, heading: str) -> str:
    def says(pattern: str) -> bool:
        return words.has(pattern, heading)

    if says(words.YIELD):
        return "cavities"
    if (
        says(words.SETUP)
        and not says(words.NOT_TIME + "|group|family|class|code|type")
        and not is_numbered(column)
    ):
        return "setup"
    if says(words.MONEY) or (says(words.OTHER_TIME) and says(words.TIME + "|days?")):
        return "info"
    is_sized = re.match(r"(?!1?,?000)\d", column.heading)  # "80 t" is a press
    is_measured = is_measure(amount_of(column)) and not (is_sized or looks_like_machine(column))
    if (
        column.unit is None
        and (says(words.QUANTITY) or is_measured)
        and not says(words.RATE)
        and not is_numbered(column)
    ):
        return "info" if says("per|stock|width|height|diameter|thickness") else "quantity"
    if says(words.DEADLINE):
        return "deadline"
    if says(words.PLAINLY_DUE) or (says(words.DUE) and says("date|time|by") and not is_time(column)):
        return "due"
    if says(words.RELEASE) and says(r"releas\w*|earliest|before|date|time|from|at|arriv\w*"):
        return "release"
    return "time" if is_time(column) and not column.is_machine else ""


def is_numbered(column: Column) -> bool:
    return bool(re.search(r"(?:\d|\b[A-Z])$", column.name))


def looks_like_machine(column: Column) -> bool:
    """By its heading: a kind of machine with a number or a letter, or a short code."""
    text = plain_words(column.name)
    is_code = bool(re.fullmatch(r"[a-z]{0,3} ?\d+[a-z]?|[a-z]", text))
    return is_code or (
        words.has(words.MACHINE, text) and not words.is_just(rf"(?:{words.MACHINE})(?: no| nr)?", text)
    )


def _could_hold_back(column: Column, due: Column, context: Context) -> bool:
    """Whether some of its dates lie between the plan's start and the job's due time."""
    origin = context.scale.origin
    for cells in zip(column.cells[:200], due.cells) if origin else ():
        with suppress(ValueError):
            first, last = (moment and to_datetime(moment, "day", origin) for moment in map(moment_of, cells))
            if origin and first and origin < first and (last is None or first <= last):
                return True
    return False


def choose_among_rivals(columns: Sequence[Column], context: Context) -> None:
    """One column for each key; and no column of dates is passed over if it could change the plan."""
    for role in (*POINTS, "family", "allowed", "barred", "time", "setup", "cavities", "late_cost"):
        rivals = [column for column in columns if column.role == role]
        clocks = [column for column in rivals if column.holds("duration") and role in POINTS]
        if len(rivals) == 2 and len(clocks) == 1 and any(column.holds("date", "days") for column in rivals):
            clocks[0].role = f"{role} time"
            continue
        for prefer in (
            context.chosen_key,
            lambda c: fold(c.name) == c.role,
            lambda c: c.says(words.PLAINLY_DUE),
        ):
            preferred = list(filter(prefer, rivals))
            if (
                len(rivals) > 1
                and len(preferred) == 1
                and len({fold(c.heading) for c in rivals}) == len(rivals)
            ):
                for column in rivals:
                    column.role = role if column is preferred[0] else "info"
                rivals = preferred
        for column in rivals[1:] if role != "time" else ():
            context.refuse(
                column, f"a second column for {role!r}, beside {rivals[0].heading!r}", role, "info"
            )
    due = next((column for column in columns if column.role in ("due", "deadline")), None)
    for column in columns:
        if column.role == "date" and (due is None or _could_hold_back(column, due, context)):
            context.refuse(
                column, f"{column.heading!r} has dates, but not their meaning", "due", "release", "info"
            )
        column.role = "info" if column.role == "date" else column.role
    for column, after in pairwise(columns):
        is_clock = words.is_just("uhrzeit|time of day|heure|hora|godzina|at", after.heading) or (
            words.is_just("time|zeit", after.heading)
            and sum(other.role in ("time", "machine", "") for other in columns) > 1
        )
        is_free = after.role in ("time", "info", "machine") and not context.chosen_key(after)
        if (
            column.role in POINTS
            and column.holds("date")
            and after.holds("duration")
            and is_clock
            and is_free
        ):
            after.role = f"{column.role} time"
