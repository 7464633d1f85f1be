"""What each table of a file is, by its shape and labels, and by its title only where those cannot tell."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from milp_sched.errors import Fault, InputError, suggest
from milp_sched.io.moments import weekdays_of
from milp_sched.io.tables import words
from milp_sched.io.tables.blocks import find_tables, is_job_heading, whole_table
from milp_sched.io.tables.context import Context, quoted
from milp_sched.io.tables.layout import JOB_HEADINGS, own_tables, table_named
from milp_sched.io.tables.sheet import Line, Sheet, fold, is_remark, near, text_of
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import parse_unit

KINDS = ("jobs", "products", "setup", "machines", "shifts", "downtime", "settings", "ignore")
"""What `--table` takes, beside a unit and the other tables of a problem."""
_ALIASES = {"rates": "products", "holidays": "downtime", "orders": "jobs", "changeovers": "setup"}
_BY_CONTENT = ("jobs", "setup", "breaks", "resources", "settings")
"""A planner's sheet of such a name may hold anything."""
_RULES = "|".join((words.SETUP, words.SHIFTS, words.STOPS, words.RATE))


class Survey:
    def __init__(self, sheets: Mapping[str, Sheet], context: Context, is_strict: bool) -> None:
        """Unless `is_strict`, `--table` may name the tables of another file."""
        self.context = context
        self.tables: list[Table] = []
        self.strays: list[tuple[Sheet, Line]] = []
        for title, sheet in sheets.items():
            self._add(title, sheet)
        self._obey_options(is_strict)

    def _add(self, title: str, sheet: Sheet) -> None:
        name = table_named(title)
        is_chosen = fold(title) in map(fold, self.context.options.tables)
        if (title.startswith("#") or is_remark(title)) and not is_chosen:
            self.context.account.leave(sheet.place(), "remarks")
        elif name == "settings" and _holds_settings(sheet):
            self.tables.append(Table(sheet, title, None, sheet.lines, kind=name))
        elif name not in (None, "jobs") and (self.context.is_ours or name not in _BY_CONTENT):
            self.tables.append(replace(whole_table(sheet, title), kind=name or ""))
        else:
            tables, strays = find_tables(sheet, title)
            self.tables += tables
            self.strays += [(sheet, line) for line in strays]

    def _obey_options(self, is_strict: bool) -> None:
        for name, choice in self.context.options.tables.items():
            tables = [table for table in self.tables if fold(name) in (fold(table.name), fold(table.title))]
            if not tables and is_strict:
                hint = suggest(name, [table.name for table in self.tables])
                raise InputError(f"--table: there is no table {name!r}; {hint}")
            for part in (part.strip() for part in choice.split(",")):
                kind, unit = _ALIASES.get(fold(part), fold(part)), parse_unit(part)
                if unit is None and kind not in (*KINDS, *own_tables()):
                    raise InputError(
                        f"--table: {part!r} is no kind of table, nor a unit; {suggest(kind, KINDS)}"
                    )
                for table in tables:
                    table.given_unit, table.kind = unit or table.given_unit, table.kind if unit else kind

    def of_kind(self, *kinds: str) -> list[Table]:
        return [table for table in self.tables if table.kind in kinds]

    def find_jobs(self) -> Table:
        ranked = [(self._rank_as_jobs(table), table) for table in self.tables if table.kind in ("", "jobs")]
        top = max((rank for rank, _ in ranked), default=(False,))
        best = [table for rank, table in ranked if rank == top and any(rank[:-1])]
        if len(best) > 1:
            names = ", ".join(repr(table.name) for table in best[:6])
            option = quoted(f"{best[0].name}=jobs")
            raise InputError(
                f"each of the tables {names} could hold the jobs; choose one, as in --table {option}"
            )
        if not best:
            raise InputError(
                "needs a table of jobs, with a header row and a column 'job' or 'order'; "
                "--table NAME=jobs and --column HEADING=job name others"
            )
        best[0].kind = "jobs"
        return best[0]

    def _rank_as_jobs(self, table: Table) -> tuple[bool, ...]:
        cells = [cell for line in (table.header, table.groups) if line for cell in line.cells]
        if table.header is None or (table.sheet.is_neighbour and table.kind != "jobs"):
            return (False,)
        chosen = {
            fold(heading) for heading, key in self.context.options.columns.items() if key in JOB_HEADINGS
        }
        is_named = any(is_job_heading(cell) or fold(cell) in chosen for cell in cells)
        is_plan = {"machine", "start", "end"} <= set(map(fold, cells))
        first = table.columns[0]
        is_other = not any(is_job_heading(cell) and fold(cell) != "name" for cell in cells) and not chosen
        could_be = (
            not (first.says(words.MACHINE) or _is_matrix(table) or _calendar_kind(table)) and first.is_unique
        )
        has_work = any(words.has(words.DUE + "|" + words.QUANTITY, cell) for cell in cells)
        return (
            table.kind == "jobs",
            table_named(table.title) == "jobs" and (is_named or (table.is_alone and could_be)),
            is_named and not is_plan and not is_other,
            could_be and is_other and has_work,
            could_be and is_other and is_named,
            could_be and is_other,
            not table.sheet.is_hidden,
        )

    def sort(self, keys: Sequence[Column]) -> None:
        """Give each other table its kind. `keys` are the jobs' columns that other tables could refer to."""
        for table in self.of_kind(""):
            table.kind = _products_kind(table, keys)
        keys = [*keys, *(column for table in self.of_kind("products") for column in table.columns)]
        for table in self.of_kind("", "products"):
            if _is_changeovers(table, keys):
                table.kind = "ignore" if _counts_no_time(table) else "setup"
        for table in self.of_kind(""):
            table.kind = _other_kind(table)

    def name_unused(self, used_lines: set[tuple[str, int]]) -> None:
        """`used_lines` has the sheet's label and the number of each line that gave a setting."""
        account = self.context.account
        for table in self.of_kind("", "ignore"):
            if all((table.sheet.label, line.number) in used_lines for line in table.body or table.lines):
                continue
            title = table.title if table.is_alone else next(iter(table.sayings), "")
            close = near(fold(title), ("settings", *own_tables())) or words.has(_RULES, title)
            if close and not table.kind and not table.sheet.is_hidden and _has_values(table):
                choices = (
                    f"--table {quoted(table.name + '=KIND')}, where KIND is one of {', '.join(KINDS[1:])}"
                )
                self.context.faults.add(
                    table.place, f"its title suggests rules, but it is not understood; give {choices}"
                )
            account.leave(table.place, "it is left out" if table.kind else "no table of a known kind")
        captions = [(table.sheet, line) for table in self.tables for line in table.captions]
        for sheet, line in (*captions, *self.strays):
            if (sheet.label, line.number) not in used_lines:
                account.leave(
                    sheet.place(line), f"a title or remark: {text_of(line.cells[line.left])[:40]!r}"
                )


def _holds_settings(sheet: Sheet) -> bool:
    """Rather than several tables of them."""
    firsts = {fold(line.cells[line.left]) for line in sheet.lines}
    return bool(firsts & {"format", "problem", "machines", "families"}) or len(find_tables(sheet, "")[0]) < 2


def _has_values(table: Table) -> bool:
    return any(column.holds("number", "duration", "date", "hours") for column in table.columns)


def covered(key: Column, labels: set[str]) -> float:
    """The share of a column's different values that are among `labels`."""
    return len(key.labels & labels) / max(1, len(key.labels))


def best_key(keys: Iterable[Column], labels: set[str]) -> Column | None:
    """The column that refers to these labels. Numbers match by chance, so they must match all."""
    fitting = [
        key for key in keys if covered(key, labels) >= (0.5 if key.holds("word", "mark", "days") else 1)
    ]
    return max(fitting, key=lambda key: covered(key, labels), default=None)


def header_labels(table: Table) -> set[str]:
    return {fold(text_of(cell)) for cell in table.header.cells if cell is not None} if table.header else set()


def first_columns(table: Table, count: int) -> list[set[str]]:
    """Their labels, without the cost of making every column of a large matrix."""
    cells = ({line.at(at) for line in table.body} for at in range(table.left, table.left + count))
    return [{fold(text_of(cell)) for cell in own if cell is not None} for own in cells]


def _is_matrix(table: Table) -> bool:
    labels = header_labels(table)
    return any(2 * len(own & labels) > max(len(own), 2) for own in first_columns(table, 2))


def changeover_labels(table: Table) -> set[str]:
    """Empty unless the table leads from some labels to the same."""
    if _is_matrix(table):
        return header_labels(table)
    if table.header is None or len(table.header.filled) > 8:
        return set()
    before = [column for column in table.columns if column.says(words.FROM)]
    after = [column for column in table.columns if column.says(words.TO) and column not in before]
    named = [column for column in table.columns if column.holds("word", "mark")]
    pairs = [
        (one, other) for one in named for other in named if one is not other and one.labels & other.labels
    ]
    for one, other in [*zip(before, after), *pairs]:
        if not one.holds("date", "duration") and not (
            one.holds("number") and table_named(table.title) == "breaks"
        ):
            return one.labels | other.labels
    return set()


def _is_changeovers(table: Table, keys: Sequence[Column]) -> bool:
    if table_named(table.title) == "setup" and table.is_alone and changeover_labels(table):
        return True
    labels = changeover_labels(table)
    is_named = table.says(words.SETUP) or (
        table.header and any(words.has(words.SETUP, c) for c in table.header.cells)
    )
    return (
        bool(labels)
        and bool(best_key(keys, labels) or is_named or _is_matrix(table))
        and not _calendar_kind(table)
    )


def _counts_no_time(table: Table) -> bool:
    texts = [table.title] if table.is_alone else table.sayings[:1]
    return any(words.has(words.NOT_TIME, text) and not words.has(words.TIME, text) for text in texts)


def _products_kind(table: Table, keys: Sequence[Column]) -> str:
    """A table with a row or a column for each value in some column of the jobs."""
    if table.header is None or _is_matrix(table) or changeover_labels(table) or _calendar_kind(table):
        return ""
    if any(column.says(words.CURRENT) for column in table.columns) and table.columns[0].says(words.MACHINE):
        return ""
    own = [column.labels for column in table.columns[:4] if not column.says(words.MACHINE)]
    return "products" * any(best_key(keys, labels) for labels in (*own, header_labels(table)))


def _calendar_kind(table: Table) -> str:
    if table.lines and len(table.lines[0].filled) > 40:
        return ""
    columns = table.columns
    has_days = (
        any(column.holds("days") for column in columns) or sum(bool(weekdays_of(c.name)) for c in columns) > 1
    )
    has_hours = any(column.kinds["hours"] or column.kinds["duration"] for column in columns)
    has_ends = any(c.says(words.START) for c in columns) and any(c.says(words.END) for c in columns)
    has_dates = any(column.holds("date") for column in columns)
    if any(words.is_just(words.JOB, column.heading) or column.says(words.DUE) for column in columns):
        return ""
    if any(column.says(words.READY + "|" + words.CURRENT) for column in columns) and not (
        has_days or has_ends
    ):
        return ""
    titles = [table.title] * table.is_alone + table.sayings[:1] + [column.heading for column in columns[:1]]
    stops, works = (any(words.has(own, title) for title in titles) for own in (words.STOPS, words.SHIFTS))
    stops |= any(words.is_just(rf"(?:\w+ )?(?:{words.PAUSE}|{words.CLEANING})", title) for title in titles)
    if has_dates:
        has_machine = any(column.says(words.MACHINE) for column in columns)
        says_why = any(words.has(words.STOPS, text) for c in columns for text in (c.heading, *c.texts[:50]))
        return (
            "downtime" if stops else "shifts" if works else "downtime" * (says_why or has_machine & has_ends)
        )
    if (has_days and (has_hours or works or any(c.says(words.START + "|hours") for c in columns))) or (
        has_hours and (stops or works)
    ):
        return "downtime" if stops and not works else "shifts"
    return ""


def _other_kind(table: Table) -> str:
    name = table_named(table.title) if table.is_alone else None
    if name == "breaks" and {"from", "to"} <= header_labels(table) and not _calendar_kind(table):
        return name
    if name == "resources" and {"resource", "units"} <= header_labels(table):
        return name
    if kind := _calendar_kind(table):
        return "breaks" if name == "breaks" and "every" in header_labels(table) else kind
    first = table.columns[0]
    return "machines" * (words.is_just(rf"(?:{words.MACHINE})(?: \w+)?", first.heading) and first.is_unique)


def refuse_doubtful_dates(survey: Survey) -> None:
    """A list of days to come may be holidays."""
    for table in survey.of_kind(""):
        dated = [column for column in table.columns if column.holds("date")]
        is_short = len(table.columns) <= 3 and dated == table.columns[:1]
        if is_short and survey.context.scale.origin and not table.sheet.is_hidden:
            choices = " or ".join(
                f"--table {quoted(f'{table.name}={kind}')}" for kind in ("holidays", "ignore")
            )
            raise InputError(
                Fault(f"may be days on which no work is done; give {choices}", place=table.place)
            )
