"""What each column of the jobs and products is by its heading and cells, and what to ask about the others."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from milp_sched.errors import Fault, InputError
from milp_sched.io.tables.cells.kinds import has, is_just, is_no, kind_of, number_within
from milp_sched.io.tables.cells.sheet import Names, fold, is_remark, near, split_names
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.inquiry import CHANGES_NOTHING, UNSUPPORTED, Choices, Inquiry, shown
from milp_sched.io.tables.guess.words import says_only
from milp_sched.io.tables.layout import LAGS, PREFIXED
from milp_sched.io.tables.mapping import OPEN, POINTS
from milp_sched.io.tables.table import SAMPLE, Column, Table
from milp_sched.io.units import Unit, amount_unit, is_measure, parse_unit, split_unit

MANY = 6
"""So many different texts, one in each row, are no codes."""
_OF_AMOUNTS = (
    r"order|ordered|total|required|planned|batch|job|net|lineal|weight|in|of|no|number|to|already|so far"
)
_OF_TIMES = (
    r"std|standard|batch|lot|unit|est\w*|planned|production|work|run|running|job|order"
    r"|required|machining|machine|line"
    r"|op|operation|step|task|process|remaining|total|per|de|in"
)
_SINGLE = {
    "due": "when each order is due",
    "release": "when each order can start",
    "deadline": "each order's deadline",
    "step": "the number of each step",
    "open": "the quantity that is left to make",
    "made": "the quantity that is made",
    "lot": "the largest lot",
    "tool": "the tool",
    "cavities": "the number of cavities",
    "efficiency": "the efficiency",
    "late_cost": "the cost of lateness",
}
"""The roles that only one column may have."""
_NUMBERED_STEP = re.compile(rf"(?i)(?:{words.STEP})[ _#.]*(\d+)[ _:-]*(.*)|(.*?)[ _]*(\d+)")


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
    beside = rf"{words.ALLOWED}|{words.NAMING}|assigned|planned|required|on|to|group|type"
    return says_only(words.MACHINE, column.heading, beside) or is_just(
        r"(?:can|must|may) run(?: on)?|runs? on|only on", column.heading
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
    return (is_unit or has_unit or is_named) and not is_just(words.MACHINE, column.title)


def _by_words(column: Column, inquiry: Inquiry) -> str:
    """Everyday headings, where the cells fit them."""
    heading = column.heading
    if re.fullmatch(r"(?i)unnamed:? ?\d*|#|level_0|index|row|column [A-Z]+", heading):
        return _unheaded(column)
    if "processing" not in inquiry.keys:
        return ""
    if column.kinds["date"] or column.holds("days"):
        return "" if is_harmless(column) else _dated(f"{column.group} {heading}")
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


def _dated(heading: str) -> str:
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
    is_length = not unit or unit.kind == "time"
    of_waits = rf"{words.TIME}|{words.WAIT}|{words.STEP}|next|previous|min|minimum|to|in"
    amounts = f"{words.QUANTITY}|{_OF_AMOUNTS}|size"
    if (
        says_only(words.LATE_COST, title, f"{words.MONEY}|per") and not column.says("days?|weeks?|hours?")
    ) or says_only(words.LATE_COST, title, words.MONEY):
        return "late_cost"
    if says_only(words.YIELD, bare, "no|of|number|mou?ld"):
        return "cavities"
    if says_only(words.EFFICIENCY, bare):
        return "efficiency"
    if is_length and says_only(
        words.PLAINLY_SETUP if not column.says(words.TIME) else words.SETUP,
        title,
        f"{words.TIME}|std|standard|machine|per|job|batch|order",
    ):
        return "setup"
    if (
        is_length
        and column.says("max|maximum|longest")
        and says_only(words.WAIT, title, f"max|maximum|longest|{of_waits}|after|before")
    ):
        return "max_wait" if column.says("after|next") else "max_lag"
    if (
        is_length
        and says_only(f"{words.WAIT}|{words.WAIT_AFTER}|{words.WAIT_BEFORE}", title, of_waits)
        and column.says(f"{words.WAIT}|{words.TIME}|queue|move")
    ):
        return "wait" if column.says(words.WAIT_AFTER) else "min_lag"
    for pattern, role in (
        (words.LOT, "lot"),
        (words.OPEN, "open"),
        (words.MADE, "made"),
        (words.QUANTITY, "quantity"),
    ):
        if not unit and says_only(
            pattern, bare, amounts.removesuffix("|size") if role == "quantity" else amounts
        ):
            return role
    is_word = re.fullmatch(r"[^\W\d]{2,}", words.without(_OF_AMOUNTS, title))  # "M2" and "L" are machines
    if not unit and is_word and is_measure(amount_of(column)) and column.holds("number"):
        return "quantity"
    of_points = rf"{words.TIME}|date|datum|by|at|from|day|in|start"
    for pattern, role in ((words.DEADLINE, "deadline"), (words.DUE, "due"), (words.RELEASE, "release")):
        is_plain = column.says(
            r"due|termin|fallig|deadline|releas\w*|earliest|not before|arriv\w*|date|by|from|at"
        )
        if (
            is_length
            and is_plain
            and says_only(pattern, title, of_points)
            and (role == "release" or not column.says("start"))
        ):
            return role
    if says_only(words.OPERATION, title, words.NAMING) and not unit:
        return "operation"
    return "time" if is_time(column) and not column.says(words.TOTAL) else ""


def assign_numbered_steps(table: Table) -> None:
    """Find a route that lies along a row: "Op 1 machine, Op 1 time", or "Machine 1, Time 1", and so on."""
    found = {}
    for column in table.columns:
        if column.role in ("", "allowed", "stage", "setup") and (
            match := _NUMBERED_STEP.fullmatch(column.title)
        ):
            found[column] = match[1] or match[4], match[2] or match[3] or ""
    named = {
        step
        for own, (step, rest) in found.items()
        if own.holds("word")
        and (
            own.role == "allowed"
            or not rest
            or says_only(f"{words.MACHINE}|{words.STEP}", rest, words.NAMING)
        )
    }
    is_route = any(own.says(words.STEP) for own in found)
    for column, (step, rest) in found.items():
        if column.role in ("allowed", "stage", "setup"):
            column.step = column.step or (step if column.says(words.STEP) or step in named else "")
        elif step in named and is_route and column.holds("word"):
            column.role, column.step = "allowed", step
        elif (
            step in named
            and is_route
            and (not rest or says_only(f"{words.TIME}|{words.SETUP}|{words.STEP}|run", rest))
        ):
            column.role, column.step = "setup" if has(words.SETUP, rest) else "stage", step


def settle_columns(table: Table, inquiry: Inquiry) -> None:
    """Carry the remaining columns of jobs or products to the plan if they are harmless, or else ask."""
    columns = [column for own in inquiry.of_kind("jobs", "products") for column in own.columns]
    roles = {column.role for column in columns}
    names = {label for own in columns if own.role in ("job", "allowed") for label in own.labels}
    names |= {
        fold(name)
        for name in [*inquiry.listed, *(own.name for own in columns if own.role in ("machine", "tick"))]
    }
    for column in table.having(""):
        is_product = says_only(words.PRODUCT, column.heading, words.NAMING) or is_just(
            f"{words.JOB}|{words.LESSER_JOB}|pos|position", column.heading
        )
        is_product |= any(own.role == "key" and own.name == column.heading for own in columns)
        is_worth = column.says(words.MONEY) and "optional" in roles and "skip_cost" not in roles
        if not column.kinds:
            continue
        if not is_worth and (
            is_harmless(column)
            or is_product
            or _is_free_text(column, names)
            or (column.says(words.FORMER) and column.says(words.MACHINE))
        ):
            column.role = "info"
        elif column.says(r"earl(?:y|iness)") and column.says(f"{words.MONEY}|penalty|weight"):
            inquiry.ask_column(
                column, "A cost of earliness is not supported, and can only be ignored.", [UNSUPPORTED]
            )
        else:
            close = near(
                fold(column.title),
                [key for key in inquiry.keys if key not in ("name", "processing", "modes")],
            )
            choices = [(f"It is {close!r}, misspelt", close)] if close else []
            choices += [("What is lost if the order is left out", "skip_cost")] if is_worth else []
            choices += [own for own in _choices(column, roles, inquiry) if own[1] != close]
            inquiry.ask_column(column, "What is it?", [*choices, CHANGES_NOTHING])


def _is_free_text(column: Column, names: set[str]) -> bool:
    """Return whether a column has sentences or serial numbers, which no rows share and which name nothing."""
    texts = column.codes[:SAMPLE]
    if set(column.kinds) != {"word"} or any(
        fold(part) in names for text in texts for part in split_names(text)[2]
    ):
        return False
    if any(re.fullmatch(r"[0-3]?\d[ ./-]+[^\W\d]{3,}[ ./-]+20\d\d\b.*|[\d.,]+ ?\S+", text) for text in texts):
        return False  # dates in a language that we do not know, or amounts
    is_serial = len(texts) == len(column.cells) > 2 and all(
        len(text) > 3 and number_within(text) is not None for text in texts
    )
    is_prose = 2 * sum(len(text.split()) > 2 for text in texts) > len(texts)
    return column.is_unique and (is_serial or is_prose or len(texts) == len(column.cells) >= MANY)


def _choices(column: Column, roles: set[str], inquiry: Inquiry) -> Choices:
    """Return what a column with such cells could be."""
    if "processing" not in inquiry.keys:
        return []
    dates = [("When the order is due", "due"), ("The earliest that it can start", "release")]
    if column.holds("date", "days"):
        choices = [*dates, ("A deadline that must be kept", "deadline")]
    elif column.holds("number", "duration"):
        is_route = bool(roles & {"step", "after", "stage"}) or any(
            own.layout & {"route", "parallel"} for own in inquiry.tables
        )
        has_times = bool(roles & {"machine", "time", "stage"})
        choices = (
            [("The time on a machine of that name", "machine")]
            if not inquiry.listed and not roles & {"time", "stage"}
            else []
        )
        choices += [("An operation of that name", "stage")] if "stage" in roles else []
        choices += [
            ("More time on the machine" if has_times else "The time that the job takes, or its rate", "time")
        ]
        choices += [
            ("A setup before the job", "setup"),
            *([("The quantity to make", "quantity")] if column.holds("number") else []),
        ]
        choices += (
            [("The largest lot", "lot"), ("The quantity that is made", "made")] if "quantity" in roles else []
        )
        choices += (
            [("A wait after the operation", "wait"), ("A wait before it", "min_lag")] if is_route else []
        )
        choices += (
            []
            if is_route or (column.table.having("job") and column.table.having("job")[0].is_unique)
            else [("The number of the step in a route", "step")]
        )
        choices += [
            ("A priority: a higher number counts more", "priority"),
            ("A priority: 1 is the most urgent", "rank"),
            *dates,
        ]
        if column.says(f"{words.PRIORITY}|weight"):
            choices = choices[-4:-2] + [
                own for own in choices[:-4] if own[1] == "quantity" and column.says("weight")
            ]
    elif set(column.kinds) == {"mark"}:
        choices = [("Leave out the rows that say yes", "skip"), ("Plan only the rows that say yes", "keep")]
        choices += [
            ("Yes means urgent", "priority"),
            ("Yes means that the order may be left out", "optional"),
        ]
        choices += [("Yes means that it needs something of which there is one", "uses")]
        choices += (
            [("Yes means that it may run on a machine of that name", "tick")]
            if "machine" not in roles
            else []
        )
    else:
        choices = [
            ("The machines that it may run on", "allowed"),
            ("The machines that it may not run on", "barred"),
        ]
        choices += [
            ("A tool, such as a mould, that is on one machine at a time", "tool"),
            ("Something that only one job can use at a time", "uses"),
        ]
        choices += [
            ("A family, between which there are changeovers", "family"),
            ("A status, which says whether to plan it", "status"),
        ]
        choices += [
            ("A priority", "priority"),
            ("Orders that must be finished first", "after"),
            ("The name of an operation", "operation"),
        ]
    return [(label, role) for label, role in choices if role not in _SINGLE or role not in roles]


def settle_rivals(columns: Sequence[Column], inquiry: Inquiry) -> None:
    """Leave one column for each role that only one may have. A time of day may stand beside a date."""
    has_other_times = sum(own.role in ("time", "machine", "") for own in columns) > 1
    for column, after in pairwise(columns):
        if column.role not in POINTS or not column.holds("date", "days") or not after.holds("duration"):
            continue
        is_clock = is_just("uhrzeit|time of day|heure|hora|at", after.heading)
        is_clock |= column.role in (after.role, _dated(after.heading))
        is_clock |= is_just("time|zeit", after.heading) and has_other_times
        if after.role == "clock" or (is_clock and not inquiry.is_given(after)):
            after.role, after.name = "clock", column.heading
    for role, meaning in _SINGLE.items():
        choose_one(
            [own for own in columns if own.role == role and own.kinds], f"Which column has {meaning}", inquiry
        )


def choose_one(rivals: Sequence[Column], text: str, inquiry: Inquiry, *more: tuple[str, str]) -> None:
    """Leave its role to the column that was given it, or ask which. `more` are answers for all of them."""
    given = [column for column in rivals if inquiry.is_given(column)]
    is_settled = len(given) == 1 or (bool(more) and bool(given))
    if len(rivals) < 2 or (all(column.texts == rivals[0].texts for column in rivals) and not more):
        is_settled, given = True, given[:1] or list(rivals[:1])
    if is_settled:
        for column in rivals:
            column.role = column.role if column in given else "info"
        return
    answers = [
        inquiry.answer(
            f"{own.heading!r}: {shown(own.codes)}",
            {other: own.role if other is own else "info" for other in rivals},
        )
        for own in rivals
    ]
    answers += [inquiry.answer(label, dict.fromkeys(rivals, role)) for label, role in more]
    inquiry.ask(rivals[1], f"{text}: {shown([own.heading for own in rivals])}?", answers)
    for column in rivals:
        column.role = OPEN


def doubt(column: Column, inquiry: Inquiry, text: str, choices: Choices) -> None:
    """Ask about a column that has a role, unless that was given."""
    if not inquiry.is_given(column):
        inquiry.ask_column(column, text, [*choices, CHANGES_NOTHING])


def settle_codes(column: Column, inquiry: Inquiry) -> None:
    """Give each status and each priority its meaning, or ask for it."""
    is_machine = column.table.kind == "machines"
    for code in column.codes if column.role == "status" else ():
        if code in column.values:
            continue
        if is_just(
            f"{words.ON_HOLD}|{words.FINISHED}|{words.VOID}|{words.OUT_OF_USE}", code
        ) and not is_harmless(column):
            column.values[code] = "hold" if is_just(words.ON_HOLD, code) else "skip"
        elif (
            is_just(words.TO_PLAN, code)
            or code in ("-", "–")
            or (is_harmless(column) and not is_closed(code))
        ):
            column.values[code] = "plan"
        else:
            names = [
                name
                for own in column.table.having("job", "key", "machine")[:1]
                for name, text in zip(own.texts, column.texts)
                if text == code
            ]
            choices = (
                [("Use them", "plan"), ("They are out of use", "skip")]
                if is_machine
                else [
                    ("Plan them", "plan"),
                    ("Leave them out: finished or cancelled", "skip"),
                    ("Leave them out, with all that follows: on hold", "hold"),
                ]
            )
            inquiry.ask_value(
                column,
                code,
                f"{column.heading!r} has the status {code!r} for {shown(names)}. What of those?",
                choices,
            )
    for code in column.codes if column.role == "priority" else ():
        if code in column.values or kind_of(code) == "number":
            continue
        weight = next(
            (weight for pattern, weight in words.WEIGHTS.items() if says_only(pattern, code, words.PRIORITY)),
            None,
        )
        if weight is None and set(column.kinds) == {"mark"}:
            weight = 1 if is_no(code) else words.WEIGHTS[words.URGENT]
        if weight is None:
            choices = [
                (f"{label}: lateness counts {own:g} times", f"{own:g}")
                for label, own in zip(("Urgent", "High", "Normal", "Low"), words.WEIGHTS.values())
            ]
            inquiry.ask_value(
                column,
                code,
                f"{column.heading!r} has {shown(column.codes)}. How urgent is {code!r}?",
                choices,
            )
        else:
            column.values[code] = f"{weight:g}"


def is_closed(code: str) -> bool:
    return is_just(f"{words.ON_HOLD}|{words.FINISHED}|{words.VOID}", code)


def settle_aside(column: Column, inquiry: Inquiry, choices: Choices = ()) -> None:
    """Leave out a column of another table if it is harmless, or else ask."""
    if not column.kinds:
        return
    if (
        is_harmless(column)
        or column.heading.startswith("# ")
        or is_just("unnamed 0|index|row", column.heading)
    ):
        column.role = "ignore"
    else:
        inquiry.ask_column(
            column, "What is it?", [*choices, ("Ignore it; no other rule is supported here", "ignore")]
        )
