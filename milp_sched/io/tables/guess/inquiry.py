"""What all parts of one guess share: what the user has already said, and the questions that are left.

The user speaks through a saved mapping and through options. An option outranks the mapping, and both outrank
any guess. Each answer to a question is such an option, so that answering is the same as guessing again.
"""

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
    LIMITS,
    OPEN,
    RIVAL_LAYOUTS,
    STATUSES,
    TableMapping,
    TableMeaning,
    kinds,
    roles_of,
)
from milp_sched.io.tables.table import Column, Table, columns_of
from milp_sched.io.units import amount_unit, is_measure, read_unit

Choice = tuple[str, str]
"""The label of an answer, and the words that follow the equals sign in its option."""
Choices = Sequence[Choice]
CHANGES_NOTHING = ("It changes nothing in the plan", "info")
UNSUPPORTED = ("Ignore it; such a rule is not supported", "ignore")
MOST_SHOWN = 4
"""A question shows so many of the file's values."""
LONGEST_SHOWN = 40
"""A question or a note shows so many characters of a value."""
MOST_SUGGESTED = 200
"""For a misspelt heading, so many columns of each table are searched."""
_KIND_SYNONYMS = {
    "rates": "products",
    "routes": "products",
    "holidays": "downtime",
    "orders": "jobs",
    "changeovers": "setup",
}
_ROLE_SYNONYMS = {
    "name": "job",
    "product": "family",
    "qty": "quantity",
    "processing": "time",
    "duration": "time",
}


class _Given:
    """A set of tables and columns. It knows a column by its heading, since dropping rows makes it anew."""

    def __init__(self) -> None:
        self._members: set[tuple[Table, str]] = set()

    def add(self, subject: Table | Column) -> None:
        self._members.add(_table_and_heading(subject))

    def __contains__(self, subject: Table | Column) -> bool:
        return _table_and_heading(subject) in self._members


def _table_and_heading(subject: Table | Column) -> tuple[Table, str]:
    return (subject.table, subject.heading) if isinstance(subject, Column) else (subject, "")


class Inquiry:
    """The tables of one file while their meanings are sought."""

    def __init__(self, options: ReadOptions, account: Account, saved: TableMapping | None) -> None:
        self.options = options
        self.account = account
        self.saved = saved
        self.tables: list[Table] = []
        self.questions: list[Question] = []
        self.is_ours = False
        """Whether the tables name their format, as those do that we write."""
        self.keys: Mapping[str, Key] = possible_job_keys(None)
        """The keys that a job may have in the problem at hand."""
        self.listed: Sequence[str] = ()
        """The machines, if an option, a setting or an instance lists them all."""
        self.given = _Given()
        """The tables whose kind, and the columns whose role, an option or the mapping gave."""
        self.given_units = _Given()
        """The columns whose unit an option or the mapping gave."""
        self.meanings: dict[Table, TableMeaning] = {}
        """What the mapping says of each table."""
        self.unsettled: set[Column] = set()
        """The columns whose unit is asked about."""
        self._obeyed: set[str] = set()

    def of_kind(self, *kinds: str) -> list[Table]:
        """Return the tables of the first kind, then those of the second, and so on."""
        return [table for kind in kinds for table in self.tables if table.kind == kind]

    def is_given(self, subject: Table | Column) -> bool:
        """Return whether the user has said what a table or a column is."""
        return subject in self.given

    def recall(self, tables: Sequence[Table]) -> None:
        """Give the tables their meanings from the mapping, and then from the options."""
        unclaimed = dict(self.saved.tables) if self.saved else {}
        for table in tables:
            if table.is_alone and table.name in unclaimed:
                self.meanings[table] = unclaimed.pop(table.name)
        for table in tables:
            if table not in self.meanings and (name := _former_name(table, unclaimed)):
                self.meanings[table] = unclaimed.pop(name)
            if table in self.meanings and self.meanings[table].kind != OPEN:
                self.meanings[table].apply(table)
                self.given.add(table)
            for name, choice in self.options.tables.items():
                if fold(name) in (fold(table.name), fold(table.title)):
                    self._obeyed.add(f"--table {name}")
                    self._obey_table(table, choice)

    def _obey_table(self, table: Table, choice: str) -> None:
        """Apply each word of `--table NAME=choice`, which is a kind, a layout, a unit or weekdays."""
        for word in map(str.strip, choice.split(",")):
            meaning = _KIND_SYNONYMS.get(fold(word), fold(word))
            if meaning in kinds():
                table.kind = meaning
                self.given.add(table)
            elif meaning in LAYOUTS:
                table.layout -= set(next(rivals for rivals in RIVAL_LAYOUTS if meaning in rivals))
                table.layout.add(meaning)
            elif unit := read_unit(word):
                table.unit = unit
            elif weekdays_of(word):
                table.days = word
            else:
                hint = suggest(meaning, kinds() + LAYOUTS)
                raise InputError(f"--table: {word!r} is no kind of table, nor a unit; {hint}")

    def obey(self, table: Table, spared: Column | None = None) -> None:
        """Give a table's columns their meanings from the mapping, and then from the options.

        An option that names no table leaves the column `spared` alone.
        """
        saved = self.meanings[table].columns if table in self.meanings else {}
        for column in table.columns:
            heading = column.heading
            if heading in saved and saved[heading].role in roles_of(table.kind):
                saved[heading].apply(column)
                self.given.add(column)
            if (column.unit and self.is_given(column)) or table.unit:
                self.given_units.add(column)
            full_name = f"{table.name}!{heading}"
            names = {fold(full_name)}
            if column is not spared:
                names |= {fold(heading), fold(column.title), fold(heading.removeprefix("column "))}
            for name, choice in self.options.columns.items():
                if fold(name) in names and self._obey_column(column, choice):
                    self._obeyed.add(f"--column {name}")
            column.values = self.chosen_values(column.values, heading, full_name)

    def _obey_column(self, column: Column, choice: str) -> bool:
        """Apply each word of `--column NAME=choice`, and return whether any fits the column's table."""
        roles = roles_of(column.table.kind)
        limit, _, heading = choice.partition(":")
        if limit in LIMITS and limit in roles:  # the heading that follows may have commas
            _change_role(column, limit)
            column.name = heading.strip()
            self.given.add(column)
            return True
        if limit in LIMITS:
            return False
        is_used = False
        for word in map(str.strip, choice.split(",")):
            role = _role_meant(word, column)
            if role in roles:
                if role != column.role:
                    _change_role(column, role)
                self.given.add(column)
            elif unit := read_unit(word):
                column.unit = unit
                self.given_units.add(column)
            elif column.role in AMOUNTS and (word in ("unit", "units") or is_measure(amount_unit(word))):
                column.unit = amount_unit(word)
            elif any(role in roles_of(kind) for kind in kinds() if kind != "ignore"):
                continue  # another table may have a column of the same heading
            else:
                raise InputError(f"--column: {word!r} is no key, nor a unit; {suggest(role, roles)}")
            is_used = True
        return is_used

    def chosen_values(self, known: Mapping[str, str], *names: str) -> dict[str, str]:
        """Return the meanings of codes that are `known`, and those that `--value` gives under these names."""
        values = {code: meaning for code, meaning in known.items() if meaning != OPEN}
        for key, meaning in self.options.values.items():
            for name in names:
                if key.casefold().startswith(f"{name.casefold()}:"):
                    code = key[len(name) + 1 :]
                    values[code] = str(meaning).rpartition(",")[2].strip()
                    self._obeyed.add(f"--value {key}")
        return values

    def check_options(self) -> None:
        """Refuse an option that has had no effect, and a status that does not exist."""
        for name in self._unobeyed("--table", self.options.tables):
            hint = suggest(name, [table.name for table in self.tables])
            raise InputError(f"--table: there is no table {name!r}; {hint}")
        if not self.questions:  # an answer may yet bring a table into use
            self._check_columns_and_values()
        used = [table for table in self.tables if table.kind != "ignore"]
        for column in columns_of(used, "status"):
            for meaning in column.values.values():
                if meaning not in (*STATUSES, OPEN):
                    raise InputError(f"--value: {meaning!r} is no status; {suggest(meaning, STATUSES)}")

    def _check_columns_and_values(self) -> None:
        headings = [column.heading for table in self.tables for column in table.columns[:MOST_SUGGESTED]]
        for name in self._unobeyed("--column", self.options.columns):
            choice = self.options.columns[name]
            if fold(name.rpartition("!")[2]) not in map(fold, headings):
                raise InputError(f"--column: no column is headed {name!r}; {suggest(name, headings)}")
            if choice not in ("info", "ignore"):
                raise InputError(
                    f"--column: {name!r} cannot be {choice!r}, as its table is not used or has no such column"
                )
        for name in self._unobeyed("--value", self.options.values):
            hint = suggest(name.partition(":")[0], headings)
            raise InputError(f"--value: {name!r} must be HEADING:CODE; {hint}")

    def _unobeyed(self, flag: str, names: Iterable[str]) -> list[str]:
        """Return the names that an option gave in vain. Those for added orders count only with such."""
        if not any(table.name.startswith(ADDED) for table in self.tables):
            names = [name for name in names if not name.startswith(ADDED)]
        return [name for name in names if f"{flag} {name}" not in self._obeyed]

    def name_of(self, column: Column) -> str:
        """Return what an option calls a column: its heading, after its table's name if another has it too."""
        others = columns_of(table for table in self.tables if table is not column.table)
        heading = fold(column.heading)
        is_shared = any(heading in (fold(other.heading), fold(other.title)) for other in others)
        if is_shared or column.table.name.startswith(ADDED):
            return f"{column.table.name}!{column.heading}"
        return column.heading

    def answer(self, label: str, meanings: Mapping[Column, str]) -> Answer:
        """Return the answer that gives these columns their meanings."""
        return Answer(label, {"columns": {self.name_of(column): word for column, word in meanings.items()}})

    def table_answer(self, label: str, meanings: Mapping[Table, str]) -> Answer:
        """Return the answer that gives these tables their meanings."""
        return Answer(label, {"tables": {table.name: word for table, word in meanings.items()}})

    def values_answer(self, label: str, about: Column | Table, meanings: Mapping[str, str]) -> Answer:
        """Return the answer that gives the codes in a column or a table their meanings."""
        name = self.name_of(about) if isinstance(about, Column) else about.name
        return Answer(label, {"values": {f"{name}:{code}": word for code, word in meanings.items()}})

    def ask(self, about: Column | Table, text: str, answers: Iterable[Answer], keyword: str = "") -> None:
        """Add a question. `keyword` names an option for which the user may type a value instead."""
        table, heading = _table_and_heading(about)
        self.questions.append(Question(text, (), about.place, tuple(answers), table.name, heading, keyword))

    def ask_column(self, column: Column, text: str, choices: Choices, *more: Answer) -> None:
        """Ask what a column is, which leaves its role open."""
        column.role = OPEN
        answers = [self.answer(label, {column: word}) for label, word in choices]
        self.ask(column, f"{column.heading!r} has {shown(column.codes)}. {text}", [*answers, *more])

    def ask_table(self, table: Table, text: str, choices: Choices) -> None:
        """Ask for a table's kind, layout, unit or days."""
        self.ask(table, text, [self.table_answer(label, {table: word}) for label, word in choices])

    def ask_value(self, about: Column | Table, code: str, text: str, choices: Choices) -> None:
        """Ask what a code means."""
        about.values[code] = OPEN
        self.ask(about, text, [self.values_answer(label, about, {code: word}) for label, word in choices])


def shown(texts: Sequence[Any]) -> str:
    """Return the first few of a file's own values, for a question."""
    first = ", ".join(repr(str(text)[:LONGEST_SHOWN]) for text in texts[:MOST_SHOWN]) or "no values"
    return f"{first} and {len(texts) - MOST_SHOWN:,} more" if len(texts) > MOST_SHOWN else first


def _role_meant(word: str, column: Column) -> str:
    """Return the role that a user means by a word, in the column's kind of table."""
    roles = roles_of(column.table.kind)
    role = fold(word)
    if role not in roles:
        role = _ROLE_SYNONYMS.get(role, role)
    if role == "setup" and role not in roles:
        return "changeover"
    if role == "machine" and "allowed" in roles and column.holds("word"):
        return "allowed"
    return role


def _change_role(column: Column, role: str) -> None:
    """Give a column another role, and forget what belonged to the former one."""
    column.role = role
    column.name = ""
    column.step = ""
    column.values = {}
    if column.unit and column.unit.kind == "amount":
        column.unit = None


def _former_name(table: Table, saved: Mapping[str, TableMeaning]) -> str | None:
    """Return what a mapping calls a table whose sheet has another name now, or which has moved on it.

    A table is known again by more than two thirds of its headings. The mapping has at most one heading of a
    matrix, so that is known again only on the same sheet.
    """
    if not saved:
        return None
    headings = {column.heading for column in table.columns}
    for name, meaning in saved.items():
        shared = headings & meaning.columns.keys()
        if len(meaning.columns) > 1 and 3 * len(shared) > 2 * len(meaning.columns):
            return name
    on_sheet = [
        name for name in saved if name.rpartition("!")[0] == table.title and len(saved[name].columns) < 2
    ]
    if table.name in on_sheet:
        return table.name
    return next((name for name in on_sheet if saved[name].columns.keys() & headings), None)
