"""What all the readers of one file's tables share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from milp_sched.errors import InputError, suggest
from milp_sched.io.account import Account, TableUse
from milp_sched.io.options import ReadOptions
from milp_sched.io.tables import words
from milp_sched.io.tables.scale import Scale
from milp_sched.io.tables.sheet import Faults, Line, Names, Sheet, fold, text_of
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.units import plain_words, split_unit


class Context:
    def __init__(self, options: ReadOptions, account: Account, sheets: Iterable[Sheet]) -> None:
        self.options, self.account, self.sheets = options, account, list(sheets)
        self.faults = Faults()
        self.scale = Scale(account, self.sheets, options.date_order)
        self.is_ours = False
        """Whether the tables name their format, as those do that we write."""
        self._headings: dict[str, str] = {}

    def chosen_key(self, column: Column) -> str | None:
        """What `--column` says that it is."""
        names = column.heading, column.name, column.place.rpartition("column ")[2] * (not column.heading)
        self._headings |= {fold(name): column.heading for name in names if name}
        for name in filter(None, names):
            for heading, key in self.options.columns.items():
                if heading == name or fold(heading) == fold(name):
                    return key.strip()
        return None

    def check_chosen_keys(self) -> None:
        for heading in self.options.columns:
            if fold(heading) not in self._headings:
                hint = suggest(heading, dict.fromkeys(self._headings.values()))
                raise InputError(f"--column: no column is headed {heading!r}; {hint}")

    def refuse(self, column: Column, doubt: str, *keys: str) -> None:
        heading = column.heading or column.place.rpartition("column ")[2]
        choices = " or ".join(f"--column {quoted(f'{heading}={key}')}" for key in keys)
        self.faults.add(column.place, f"{doubt}{'' if doubt.endswith((',', ' or')) else ';'} give {choices}")

    def used(self, table: Table, kind: str, columns: Sequence[tuple[Column, str]] = ()) -> None:
        uses = [{"heading": column.heading, "used_as": role} for column, role in columns]
        if (use := TableUse(table.name, table.place, kind, len(table.body), uses)) not in self.account.tables:
            self.account.tables.append(use)

    def leave(self, column: Column, why: str = "") -> None:
        self.account.leave(
            column.place, ": ".join(filter(None, [column.heading and repr(column.heading), why]))
        )

    def read(
        self, sheet: Sheet, line: Line, column: int, convert: Callable[[Any], Any], heading: str = ""
    ) -> Any:
        """A cell as `convert` has it, rounded; None if it is blank or at fault."""
        try:
            cell = line.at(column)
            return None if cell is None else sheet.rounded(convert(cell), line, column)
        except ValueError as error:
            self.faults.add(sheet.place(line, column) + f" ({heading})" * bool(heading), str(error))
            return None


def quoted(argument: str) -> str:
    """As it is typed in any shell."""
    return (
        argument if argument.replace("=", "").replace("/", "").replace("_", "").isalnum() else f'"{argument}"'
    )


def machines_in(cell: object, machines: Names) -> list[int] | None:
    """Those that a cell lists, or none for a blank or "all". None if one is unknown."""
    text = None if cell is None else text_of(cell)
    if text is not None and (index := machines.find(text)) is not None:
        return [index]
    if text is None or text == "*" or words.is_just(rf"(?:{words.ANY})(?: \w+){{0,2}}", text):
        return []
    for separators in (",;\n", ",;\n/+&", ",;\n/+& "):
        marked = "".join(
            "," if c in separators else c for c in text.replace(" and ", ",").replace(" or ", ",")
        )
        parts = [
            split_unit(part.strip())[0] for part in marked.split(",") if part.strip() not in ("", "only")
        ]
        found = [machines.find_loosely(part.removesuffix(" only")) for part in parts]
        if found and None not in found:
            return [index for index in found if index is not None]
    return None


def is_telling(machine: str) -> bool:
    """A letter or a number may stand in a text by chance."""
    return len(machine) > 1 and not machine.isdigit()


def machines_mentioned(texts: Iterable[object], machines: Sequence[str]) -> list[int]:
    """Those that the first text to name any has among its words."""
    names = {at: f" {plain_words(name)} " for at, name in enumerate(machines) if is_telling(name)}
    for text in texts:
        padded = f" {plain_words(text)} " if isinstance(text, str) else ""
        if found := [at for at, name in names.items() if name in padded]:
            return found
    return []
