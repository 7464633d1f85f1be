"""What each column of the jobs and products is, where its heading and its cells make that plain."""

from __future__ import annotations

import re
from collections.abc import Iterable

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just
from milp_sched.io.tables.cells.sheet import Names, fold, is_remark
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.inquiry import Inquiry, shown
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.layout import LAGS, PREFIXED
from milp_sched.io.tables.table import SAMPLE, Column, Table
from milp_sched.io.units import Unit, amount_unit, is_measure, parse_unit, split_unit

_OF_AMOUNTS = (
    r"order|ordered|total|required|planned|batch|job|net|lineal|weight|in|of|no|number|to|already|so far"
)
_OF_TIMES = (
    r"std|standard|batch|lot|unit|est\w*|planned|production|work|run|running|job|order"
    r"|required|machining|machine|line"
    r"|op|operation|step|task|process|remaining|total|per|de|in"
)
_NUMBER_OF_STEP = re.compile(r"(?i)(?<![\d.])(\d{1,4})(?:st|nd|rd|th)?(?![\d.])")


def covered(key: Column, labels: set[str]) -> float:
    """Return the share of a column's different values that are among `labels`."""
    return len(key.labels & labels) / max(1, len(key.labels))


def best_key(keys: Iterable[Column], labels: set[str]) -> Column | None:
    """Return the column that refers to these labels. Numbers match by chance, so they must match all."""
    keys = [
        key for key in keys if not key.holds("number") or key.role in ("job", "family") or not is_series(key)
    ]
    fitting = [
        key for key in keys if covered(key, labels) >= (0.5 if key.holds("word", "mark", "days") else 1)
    ]
    return max(fitting, key=lambda key: covered(key, labels), default=None)


def is_series(column: Column) -> bool:
    """Return whether a heading ends in a number or a letter, as those of machines do, or has a unit."""
    return bool(re.search(r"(?:\d|\b[A-Z])$", column.title)) or column.title != column.heading


def is_index(column: Column) -> bool:
    """Return whether a column only counts the rows."""
    texts = list(filter(None, column.texts))
    return bool(texts) and any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1))


def is_step(column: Column) -> bool:
    is_headed = says_only(
        f"{words.STEP}|{words.SEQUENCE}", column.heading, f"{words.NAMING}|routing|route|process|order"
    )
    texts = column.codes[:SAMPLE] if is_headed else []
    return (
        bool(texts)
        and all(re.fullmatch(r"[^\W\d]{0,5}[ .-]?\d+([.,]\d+)?", text) for text in texts)
        and (not column.is_unique or column.holds("number"))
    )


def names_machines(column: Column) -> bool:
    """Return whether a heading says that the cells are machines, as "Work centre" and "Can run on" do."""
    beside = (
        rf"{words.ALLOWED}|{words.NAMING}|assigned|planned|required|on|to|group"
        r"|type|alt|alternate|backup"
    )
    return (
        column.role == "allowed"
        or says_only(words.MACHINE, column.heading, beside)
        or is_just(r"(?:can|must|may) run(?: on)?|runs? on|only on", column.heading)
    )


def is_harmless(column: Column) -> bool:
    """Return whether a heading is known to change no plan."""
    beside = (
        rf"{words.NAMING}|order|po|sales|unit|net|total|line|short|long|date|on|at|by"
        rf"|internal|special|per|{words.PRODUCT}"
    )
    is_money = says_only(words.MONEY, column.heading, beside) and not column.holds("word")
    is_dated = column.holds("date") or column.says("date")
    is_known = says_only(words.HARMLESS, column.heading, beside) and not (
        is_dated and not column.says(words.BOOKKEEPING)
    )
    is_known |= says_only("plant|site|werk", column.heading, words.NAMING) and len(column.codes) < 2
    return is_money or is_known or is_remark(column.heading)


def stated_unit(column: Column) -> Unit | None:
    return split_unit(column.heading)[1]


def amount_of(column: Column) -> Unit:
    """Return what a quantity counts, as its heading says."""
    inner = re.search(r"[(\[]([^()\[\]]+)[)\]]|\bin (\w+)$", column.heading)
    text = (
        (inner[1] or inner[2])
        if inner
        else words.without(f"{_OF_AMOUNTS}|{words.OPEN}|{words.MADE}|{words.LOT}|size", column.heading)
    )
    is_bare = is_just(
        rf"(?:\w+ )?(?:{words.PLAINLY_QUANTITY}|amount|count|{words.OPEN}|{words.MADE}|{words.LOT})", text
    )
    return amount_unit("" if is_bare else text)


def assign_roles(table: Table, inquiry: Inquiry) -> None:
    """Give a role to each column whose meaning is plain by itself."""
    has_prefixes = any(column.heading.startswith("processing ") for column in table.columns)
    listed = Names(() if has_prefixes else inquiry.listed)
    for column in table.having(""):
        if listed.find(column.heading) is None:
            column.role = _by_key(column, inquiry) or _by_words(column, inquiry)
    for column in table.columns:
        prefix = PREFIXED.fullmatch(column.heading)
        if column.role == "uses" and not column.name and (prefix or not column.holds("word")):
            column.name = prefix[2] if prefix and prefix[1].casefold() == "uses" else column.title
        elif column.role in ("after", "levels", *LAGS) and (
            number := re.search(r"[ _](\d{1,6})$", column.heading)
        ):
            column.step = number[1]


def _by_key(column: Column, inquiry: Inquiry) -> str:
    """The keys as the JSON form has them, and the prefixes. These mean the same whatever the cells hold."""
    keys, heading = inquiry.keys, column.heading
    key = fold(heading) if fold(heading) in keys else fold(column.title)
    stem, _, number = key.rpartition("_")
    if heading.startswith("# "):
        return "ignore"
    if prefix := PREFIXED.fullmatch(heading):
        is_machine = Names(inquiry.listed).find(prefix[2]) is not None or not is_time(column)
        role = {"info": "info", "uses": "uses", "processing": "machine" if is_machine else ""}[
            prefix[1].casefold()
        ]
        return role if role == "info" or prefix[1].casefold() in keys else ""
    if key == "order" and "order" in keys:  # a planner's "Order" is no key
        is_key = heading == key and any(own.heading == "job" for own in column.table.having("job"))
        return key if is_key and (inquiry.is_ours or not column.is_unique) else ""
    if key in keys and key not in ("name", "processing") and not keys[key].record:
        return key
    return stem if stem in keys and stem != "processing" and keys[stem].is_list and number.isdigit() else ""


def is_time(column: Column) -> bool:
    """Return whether a heading has words for a time or a rate, and none for a machine."""
    core = f"{words.TIME}|{words.RATE}|{words.CYCLE}"
    is_unit = parse_unit(column.heading) is not None and not column.says(words.SETUP)
    has_unit = stated_unit(column) is not None and (not column.title or says_only(_OF_TIMES, column.title))
    is_named = says_only(core, column.title, _OF_TIMES) and not column.says(
        r"\w*(?:rust|warte|liege|liefer|durchlauf)zeit"
    )
    is_other = is_just(words.MACHINE, column.title) or column.says(f"{words.MONEY}|penalty")
    return (is_unit or has_unit or is_named) and not is_other


def _by_words(column: Column, inquiry: Inquiry) -> str:
    """Everyday headings, where the cells fit them."""
    heading = column.heading
    if re.fullmatch(r"(?i)unnamed:? ?\d*|#|level_0|index|row|column [A-Z]+", heading):
        return _unheaded(column)
    if "processing" not in inquiry.keys:
        return ""
    if column.kinds["date"] or column.holds("days"):
        return "" if is_harmless(column) else role_of_dates(f"{column.group} {heading}")
    if is_step(column):
        return "step"
    if says_only(words.STATUS, heading, f"order|job|system|user|op|operation|production|wo|{words.NAMING}"):
        return "status"
    if says_only(words.AFTER, heading, f"{words.NAMING}|{words.OPERATION}|job|order"):
        return "after"
    if says_only(words.FAMILY, heading, words.NAMING):
        return "family"
    if says_only(words.TOOL, heading, f"{words.NAMING}|required") and "tool" in inquiry.keys:
        return "tool"
    if (
        names_machines(column)
        and (column.holds("word") or column.says(f"{words.NAMING}|{words.ANY_MACHINE}"))
        and len(column.table.body) > 0
    ):
        return "allowed" if column.kinds and (not column.holds("number") or _has_other_times(column)) else ""
    if column.holds("number", "duration"):
        return _numeric(column)
    if is_just("units?|uom|u m|units? of measure|einheit|me|time unit", heading):
        return "unit"
    if set(column.kinds) == {"mark"}:
        return _ticked(heading)
    if is_just(rf"(?:{words.BARRED})(?: (?:run|on|{words.MACHINE}))*", heading):
        return "barred"
    if says_only(words.PRIORITY, heading, "order|job|level|class|customer"):
        return "priority"
    return "operation" if says_only(words.OPERATION, heading, f"{words.NAMING}|{words.REMARKS}") else ""


def _has_other_times(column: Column) -> bool:
    return any(
        is_time(other) or other.says(words.QUANTITY) for other in column.table.columns if other is not column
    )


def _unheaded(column: Column) -> str:
    is_first = column.top[1] == column.table.left
    if not column.heading.startswith("column ") or is_index(column) or (is_first and column.is_unique):
        return "ignore"
    if (
        column.holds("number")
        and column.sheet.delimiter == ","
        and None in column.cells + [None] * (len(column.cells) == 1)
    ):
        row = next(row for row, cell in enumerate(column.cells) if cell is not None)
        message = "stands under no heading; add one or clear it; a decimal comma needs quotes here"
        raise InputError(Fault(message, place=column.place_of(row)))
    return ""


def role_of_dates(heading: str) -> str:
    if has(r"actual|original|old|previous|last", heading):
        return ""
    if has(words.DEADLINE, heading):
        return "" if has(words.START, heading) else "deadline"
    if has(words.RELEASE, heading) and not has("by|due|finish|end|ship\\w*|deliver\\w*", heading):
        return "" if says_only("ready", heading, "date") else "release"
    is_early = has(r"material\w*|artwork|start\w*|in|earliest", heading)
    return "due" if has(words.DUE, heading) and not is_early else ""


def _ticked(heading: str) -> str:
    roles = {
        f"{words.FINISHED}|{words.VOID}|{words.ON_HOLD}": "skip",
        words.APPLIES: "keep",
        "optional": "optional",
        words.URGENT: "priority",
    }
    return next((role for pattern, role in roles.items() if says_only(pattern, heading, "is|order|job")), "")


def _numeric(column: Column) -> str:
    title, unit = column.title, stated_unit(column)
    bare = re.sub(r"[(\[].*", "", title)
    if says_only(words.LATE_COST, column.heading, f"{words.MONEY}|per|min|minute|h|hr|hour|d|day"):
        return "late_cost"
    if says_only(words.EFFICIENCY, bare):
        return "efficiency"
    if "%" in column.heading or column.says("percent|pct"):
        return "progress" if says_only(f"{words.MADE}|progress", bare, "percent|pct") else ""
    if says_only(words.YIELD, bare, "no|of|number|mou?ld"):
        return "cavities"
    role = (_length(column) or _point(column)) if not unit or unit.kind == "time" else ""
    if not role and not unit and column.holds("number"):
        role = _amount(column, bare) or (
            "operation" if says_only(words.OPERATION, title, words.NAMING) else ""
        )
    return role or ("time" if is_time(column) and not column.says(words.TOTAL) else "")


def _length(column: Column) -> str:
    """Setups and waits. Without a word for time, "Cleaning" or "Drying" may be a machine or an operation."""
    title, is_timed = column.title, column.says(words.TIME)
    of_setups = f"{words.TIME}|std|standard|machine|per|job|batch|order|op|operation"
    if says_only(f"{words.SETUP}|change" if is_timed else words.PLAINLY_SETUP, title, of_setups):
        return "setup"
    of_waits = rf"{words.TIME}|{words.WAIT}|{words.STEP}|next|previous|min|minimum|to|in"
    if column.says("max|maximum") and says_only(words.WAIT, title, f"max|maximum|after|before|{of_waits}"):
        return "max_wait" if column.says("after|next") else "max_lag"
    is_wait = says_only(f"{words.WAIT}|{words.WAIT_AFTER}|{words.WAIT_BEFORE}", title, of_waits)
    if is_wait and (is_timed or column.says(f"{words.WAIT}|queue|move")):
        return "wait" if column.says(f"{words.WAIT_AFTER}|next") and not column.says("before") else "min_lag"
    return ""


def _point(column: Column) -> str:
    """Numbers are moments only under the plainest headings: "Shipped" may be a quantity."""
    if not column.says(r"due|termin|fallig|deadline|releas\w*|earliest|not before|arriv\w*|date|by|from|at"):
        return ""
    beside = rf"{words.TIME}|date|datum|by|at|from|day|in"
    if says_only(words.RELEASE, column.title, f"{beside}|start"):
        return "release"
    roles = {words.DEADLINE: "deadline", words.DUE: "due"}
    return next((role for pattern, role in roles.items() if says_only(pattern, column.title, beside)), "")


def _amount(column: Column, title: str) -> str:
    beside = f"{words.QUANTITY}|{_OF_AMOUNTS}"
    if says_only(words.LOT, title, f"{beside}|size"):
        return "lot"
    for pattern, role in ((words.OPEN, "open"), (words.MADE, "made")):
        if says_only(pattern, title, beside):
            is_flag = (
                set(column.numbers) <= {0, 1} and any(column.numbers) and not column.says(words.QUANTITY)
            )
            return "" if is_flag else role
    is_word = re.fullmatch(r"[^\W\d]{2,}", words.without(_OF_AMOUNTS, title))  # "M2" and "L" are machines
    is_counted = says_only(f"{words.QUANTITY}|ordered", title, _OF_AMOUNTS)
    return "quantity" if is_counted or (is_word and is_measure(amount_of(column))) else ""


def assign_numbered_steps(table: Table, inquiry: Inquiry) -> None:
    """Find pairs of a machine and its time along a row: "Op 1 machine, Op 1 time", or "Machine 1, Time 1"."""
    steps, rests = {}, {}
    for column in table.having("", "allowed", "stage", "setup"):
        if number := _NUMBER_OF_STEP.search(column.title):
            steps[column], rests[column] = number[1], _NUMBER_OF_STEP.sub(" ", column.heading)
    of_machines = f"{words.MACHINE}|{words.STEP}"
    machines = [
        own
        for own in steps
        if own.role == "allowed" or (own.holds("word") and says_only(of_machines, rests[own], words.NAMING))
    ]
    numbers = {steps[column] for column in machines}
    for column, step in steps.items():
        title, unit = split_unit(rests[column])
        is_timed = says_only(f"{words.TIME}|{words.SETUP}|{words.STEP}|run", title, words.MACHINE) or (
            unit and not title.strip()
        )
        if not column.role and step in numbers and column.holds("number", "duration") and is_timed:
            column.role = "setup" if column.says(words.SETUP) else "stage"
    timed = {steps[column] for column in table.having("stage") if column in steps}
    for column, step in steps.items():
        is_paired = step in numbers and step in timed
        if column in machines and is_paired:
            column.role = "allowed"
        if column.role and (is_paired or column.says(words.STEP)):
            column.step = column.step or step
    pairs = [column for column in table.having("allowed") if column.step]
    if len(pairs) > 1 and not table.layout and not any(column.says(words.STEP) for column in steps):
        choices = [("Operations, one after another", "route"), ("Machines to choose from", "choices")]
        inquiry.ask_table(
            table, (f"What are {shown([column.heading for column in pairs])} in each row?"), choices
        )
