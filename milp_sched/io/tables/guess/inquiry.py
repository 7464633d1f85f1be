"""What all parts of one guess share: what the user has already said, and the questions that are left."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from milp_sched.errors import Answer, InputError, Question, suggest
from milp_sched.io.account import Account
from milp_sched.io.moments import weekdays_of
from milp_sched.io.options import ADDED, ReadOptions
from milp_sched.io.tables.cells.sheet import fold
from milp_sched.io.tables.layout import Key, possible_job_keys
from milp_sched.io.tables.mapping import (
    AMOUNTS,
    LAYOUTS,
    OPEN,
    RIVAL_LAYOUTS,
    STATUSES,
    TableMapping,
    TableMeaning,
    kinds,
    roles_of,
)
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import amount_unit, is_measure, read_unit

Choices = Sequence[tuple[str, str]]
"""The label of each answer, and the words that follow the equals sign in its option."""
CHANGES_NOTHING = ("It changes nothing in the plan", "info")
UNSUPPORTED = ("Ignore it; such a rule is not supported", "ignore")
MOST_SHOWN = 4
_KINDS = {
    "rates": "products",
    "routes": "products",
    "holidays": "downtime",
    "orders": "jobs",
    "changeovers": "setup",
}
_ROLES = {"name": "job", "product": "family", "qty": "quantity", "processing": "time", "duration": "time"}


class Inquiry:
    def __init__(self, options: ReadOptions, account: Account, saved: TableMapping | None) -> None:
        self.options, self.account, self.saved = options, account, saved
        self.tables: list[Table] = []
        self.questions: list[Question] = []
        self.is_ours = False
        """Whether the tables name their format, as those do that we write."""
        self.keys: Mapping[str, Key] = possible_job_keys(None)
        self.listed: Sequence[str] = ()
        """The machines, if an option, a setting or an instance lists them all."""
        self.given: set[tuple[Table, str]] = set()
        """The headings whose roles an option or the mapping gave. An empty one stands for the kind."""
        self.meanings: dict[Table, TableMeaning] = {}
        """What the mapping says of each table."""
        self.unsettled: set[Column] = set()
        """The columns whose unit is asked about."""
        self._obeyed: set[str] = set()

    def of_kind(self, *kinds: str) -> list[Table]:
        return [table for kind in kinds for table in self.tables if table.kind == kind]

    def is_given(self, column: Column) -> bool:
        return (column.table, column.heading) in self.given

    def recall(self, tables: Sequence[Table]) -> None:
        """Give the tables their meanings from the mapping, and then from the options."""
        saved = dict(self.saved.tables) if self.saved else {}
        for table in tables:
            if table.is_alone and table.name in saved:
                self.meanings[table] = saved.pop(table.name)
        for table in tables:
            if table not in self.meanings and (name := _former_name(table, tables, saved)):
                self.meanings[table] = saved.pop(name)
            if table in self.meanings and self.meanings[table].kind != OPEN:
                self.meanings[table].apply(table)
                self.given.add((table, ""))
            for name, choice in self.options.tables.items():
                if fold(name) in (fold(table.name), fold(table.title)):
                    self._obeyed.add(f"--table {name}")
                    self._obey_table(table, choice)

    def _obey_table(self, table: Table, choice: str) -> None:
        for word in (part.strip() for part in choice.split(",")):
            if (kind := _KINDS.get(fold(word), fold(word))) in kinds():
                table.kind = kind
                self.given.add((table, ""))
            elif kind in LAYOUTS:
                table.layout -= {own for rivals in RIVAL_LAYOUTS if kind in rivals for own in rivals}
                table.layout.add(kind)
            elif unit := read_unit(word):
                table.unit = unit
            elif weekdays_of(word):
                table.days = word
            else:
                raise InputError(
                    f"--table: {word!r} is no kind of table, nor a unit; {suggest(kind, kinds() + LAYOUTS)}"
                )

    def obey(self, table: Table, spared: Column | None = None) -> None:
        """Give a table's columns their meanings from the mapping, and then from the options.

        An option that names no table leaves the column `spared` alone.
        """
        saved = self.meanings[table].columns if table in self.meanings else {}
        for column in table.columns:
            if column.heading in saved and saved[column.heading].role in roles_of(table.kind):
                saved[column.heading].apply(column)
                self.given.add((table, column.heading))
            if (column.unit and self.is_given(column)) or table.unit:
                self.given.add((table, f"unit of {column.heading}"))
            names = {
                fold(name) for name in (column.heading, column.title, column.heading.removeprefix("column "))
            }
            own = {fold(f"{table.name}!{column.heading}")} | (set() if column is spared else names)
            for name, choice in self.options.columns.items():
                if fold(name) in own and self._obey_column(column, choice):
                    self._obeyed.add(f"--column {name}")
            column.values = self.chosen_values(
                column.values, column.heading, f"{table.name}!{column.heading}"
            )

    def _obey_column(self, column: Column, choice: str) -> bool:
        """Return whether the choice means anything in the column's table."""
        roles, is_used = roles_of(column.table.kind), False
        for word in (part.strip() for part in choice.split(",")):
            role = fold(word) if fold(word) in roles else _ROLES.get(fold(word), fold(word))
            if role == "setup" and role not in roles:
                role = "changeover"
            elif role == "machine" and "allowed" in roles and column.holds("word"):
                role = "allowed"
            if role in roles:
                if role != column.role:
                    column.role, column.name, column.step, column.values = role, "", "", {}
                    column.unit = column.unit if column.unit and column.unit.kind != "amount" else None
                self.given.add((column.table, column.heading))
            elif unit := read_unit(word):
                column.unit = unit
                self.given.add((column.table, f"unit of {column.heading}"))
            elif column.role in AMOUNTS and (word in ("unit", "units") or is_measure(amount_unit(word))):
                column.unit = amount_unit(word)
            elif not any(role in roles_of(kind) for kind in kinds()[:-1]):
                raise InputError(f"--column: {word!r} is no key, nor a unit; {suggest(role, roles)}")
            else:
                continue
            is_used = True
        return is_used

    def chosen_values(self, known: Mapping[str, str], *names: str) -> dict[str, str]:
        """Return the meanings of codes that are `known`, and those that `--value` gives under these names."""
        values = {code: meaning for code, meaning in known.items() if meaning != OPEN}
        for key, meaning in self.options.values.items():
            for name in names:
                if key.casefold().startswith(f"{name.casefold()}:"):
                    values[key[len(name) + 1 :]] = str(meaning).rpartition(",")[2].strip()
                    self._obeyed.add(f"--value {key}")
        return values

    def check_options(self) -> None:
        """Refuse an option that has had no effect. One may yet have, while a table is asked about."""
        headings = [column.heading for table in self.tables for column in table.columns[:200]]
        if not any(table.name.startswith(ADDED) for table in self.tables):
            given = {
                "--table": self.options.tables,
                "--column": self.options.columns,
                "--value": self.options.values,
            }
            self._obeyed |= {
                (f"{flag} {name}") for flag in given for name in given[flag] if name.startswith(ADDED)
            }
        for name in self.options.tables:
            if f"--table {name}" not in self._obeyed:
                raise InputError(
                    f"--table: there is no table {name!r}; {suggest(name, [own.name for own in self.tables])}"
                )
        for name, choice in self.options.columns.items():
            if f"--column {name}" in self._obeyed or self.questions:
                continue
            if not any(fold(name.rpartition("!")[2]) == fold(heading) for heading in headings):
                raise InputError(f"--column: no column is headed {name!r}; {suggest(name, headings)}")
            if choice not in ("info", "ignore"):
                raise InputError(
                    f"--column: {name!r} cannot be {choice!r}, as its table is not used or has no such column"
                )
        for name in self.options.values:
            if f"--value {name}" not in self._obeyed and not self.questions:
                raise InputError(
                    f"--value: {name!r} must be HEADING:CODE; {suggest(name.partition(':')[0], headings)}"
                )
        for column in (
            column for table in self.tables if table.kind != "ignore" for column in table.having("status")
        ):
            for meaning in set(column.values.values()) - {*STATUSES, OPEN}:
                raise InputError(f"--value: {meaning!r} is no status; {suggest(meaning, STATUSES)}")

    def name_of(self, column: Column) -> str:
        """Return what an option calls a column: its heading, after its table's name if another has it too."""
        others = (own for table in self.tables if table is not column.table for own in table.columns)
        is_shared = any(fold(column.heading) in (fold(own.heading), fold(own.title)) for own in others)
        return (
            f"{column.table.name}!{column.heading}"
            if is_shared or column.table.name.startswith(ADDED)
            else column.heading
        )

    def answer(self, label: str, meanings: Mapping[Column, str]) -> Answer:
        return Answer(label, {"columns": {self.name_of(column): word for column, word in meanings.items()}})

    def table_answer(self, label: str, meanings: Mapping[Table, str]) -> Answer:
        return Answer(label, {"tables": {table.name: word for table, word in meanings.items()}})

    def values_answer(self, label: str, about: Column | Table, meanings: Mapping[str, str]) -> Answer:
        name = self.name_of(about) if isinstance(about, Column) else about.name
        return Answer(label, {"values": {f"{name}:{code}": word for code, word in meanings.items()}})

    def ask(self, about: Column | Table, text: str, answers: Iterable[Answer], keyword: str = "") -> None:
        table, heading = (about.table, about.heading) if isinstance(about, Column) else (about, "")
        self.questions.append(Question(text, (), about.place, tuple(answers), table.name, heading, keyword))

    def ask_column(self, column: Column, text: str, choices: Choices, *more: Answer) -> None:
        """Ask what a column is, which leaves its role open."""
        column.role = OPEN
        answers = [self.answer(label, {column: word}) for label, word in choices]
        self.ask(column, f"{column.heading!r} has {shown(column.codes)}. {text}", [*answers, *more])

    def ask_table(self, table: Table, text: str, choices: Choices) -> None:
        self.ask(table, text, [self.table_answer(label, {table: word}) for label, word in choices])

    def ask_value(self, about: Column | Table, code: str, text: str, choices: Choices) -> None:
        """Ask what a code means."""
        about.values[code] = OPEN
        self.ask(about, text, [self.values_answer(label, about, {code: word}) for label, word in choices])


def shown(texts: Sequence[Any]) -> str:
    """Return the first few of a file's own values, for a question."""
    first = ", ".join(repr(str(text)[:40]) for text in texts[:MOST_SHOWN]) or "no values"
    return f"{first} and {len(texts) - MOST_SHOWN:,} more" if len(texts) > MOST_SHOWN else first


def _former_name(table: Table, tables: Sequence[Table], saved: Mapping[str, TableMeaning]) -> str | None:
    """Return what a mapping calls a table whose sheet has another name now, or which has moved on it."""
    headings = {column.heading for column in table.columns} if saved else set()
    for name, meaning in saved.items():
        if len(meaning.columns) > 1 and 3 * len(headings & meaning.columns.keys()) > 2 * len(meaning.columns):
            return name
    on_sheet = [
        name for name in saved if name.rpartition("!")[0] == table.title and len(saved[name].columns) < 2
    ]
    is_alike = [name for name in on_sheet if saved[name].columns.keys() <= headings and saved[name].columns]
    return table.name if table.name in on_sheet else next(iter(is_alike), None)
