"""Tables that the jobs refer to: by product, whose columns become theirs, and by machine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from milp_sched.errors import suggest
from milp_sched.io.tables import words
from milp_sched.io.tables.context import Context
from milp_sched.io.tables.roles import is_time
from milp_sched.io.tables.sheet import Names, fold, text_of
from milp_sched.io.tables.survey import best_key, covered, header_labels
from milp_sched.io.tables.table import Column, Spot, Table
from milp_sched.problems.format import LISTS_BY_MACHINE


@dataclass
class Lookup:
    """`columns` have a cell for each job. `faults` matter only if one of them is used."""

    table: Table
    key: Column
    """The jobs' column that refers to it."""
    columns: list[Column] = field(default_factory=list)
    faults: list[tuple[str, str]] = field(default_factory=list)
    spare: list[str] = field(default_factory=list)
    """The labels that no job has."""

    def join(self, labels: Sequence[str | None]) -> list[int | None]:
        """For each job, where its label stands."""
        known = Names([label or "" for label in labels])
        found = [known.find(text) if text else None for text in self.key.texts]
        for row, (text, at) in enumerate(zip(self.key.texts, found)):
            if at is None and len(self.faults) < 20:
                hint = f"{text!r} is not in {self.table.place}; {suggest(text, filter(None, labels))}"
                self.faults.append(
                    (
                        self.key.place_of(row),
                        hint if text else f"is blank, so {self.table.place} has nothing for it",
                    )
                )
        used = {labels[at] for at in found if at is not None}
        self.spare = [label for label in dict.fromkeys(labels) if label and label not in used]
        return found


def look_up(table: Table, keys: Sequence[Column]) -> Lookup | None:
    """None if no column of the jobs refers to it."""
    owns = [column for column in table.columns[:4] if not column.says(words.MACHINE)]
    pairs = [(own, key) for own in owns if (key := best_key(keys, own.labels))]
    if pairs:
        own, key = max(pairs, key=lambda pair: (covered(pair[1], pair[0].labels), len(pair[0].labels)))
        return by_rows(table, own, key)
    across = best_key(keys, header_labels(table))
    return None if across is None else _by_columns(table, across)


def by_rows(table: Table, own: Column, key: Column) -> Lookup:
    """A row for each label; or several, each for one machine."""
    lookup = Lookup(table, key)
    found, others = lookup.join(own.texts), [column for column in table.columns if column is not own]
    machine = None if own.is_unique else _column_of_machines(own, others)
    rows: dict[str, list[int]] = {}
    for at, text in enumerate(own.texts):
        rows.setdefault(text or "", []).append(at)
    groups = [[] if at is None else rows[own.texts[at] or ""] for at in found]
    repeated = [group for group in {id(group): group for group in groups}.values() if len(group) > 1]
    timed = [column for column in others if machine and _is_for_machine(column)][:1]
    for column in others:
        if column in timed and machine:
            lookup.columns += _pivoted(column, machine, groups)
        elif column is not machine or not timed:
            lookup.columns.append(
                replace(column, spots=[column.spots[own[0]] if own else None for own in groups])
            )
            for group in repeated if not column.says(words.INFORMATION) else ():
                if odd := [at for at in group if column.cells[at] not in (None, column.cells[group[0]])]:
                    doubt = f"a second, different {column.heading!r} for {own.texts[odd[0]]!r}"
                    lookup.faults.append(
                        (
                            column.place_of(odd[0]),
                            f'{doubt}; if it does not matter, give --column "{column.heading}=ignore"',
                        )
                    )
                    break
    return lookup


def _column_of_machines(own: Column, others: Sequence[Column]) -> Column | None:
    fitting = [
        column
        for column in others
        if (column.says(words.MACHINE) or column.holds("word"))
        and None not in column.texts
        and len(set(zip(own.texts, column.texts))) == len(own.texts)
    ]
    named = [column for column in fitting if words.is_just(rf"(?:{words.MACHINE})(?: \w+)?", column.heading)]
    lone = [column for column in fitting if any(words.has(words.MACHINE, text) for text in column.texts[:5])]
    return next(iter(named or lone), None)


def _is_for_machine(column: Column) -> bool:
    is_timed = is_time(column) or column.unit is not None or column.holds("duration")
    return (
        column.holds("number", "duration") and is_timed and not column.says(words.SETUP) and not column.role
    )


def _pivoted(values: Column, machine: Column, groups: Sequence[Sequence[int]]) -> list[Column]:
    columns = []
    for name in dict.fromkeys(filter(None, machine.texts)):
        spots = [
            next((values.spots[at] for at in group if machine.texts[at] == name), None) for group in groups
        ]
        title = f"{machine.heading} {name}" if name.isdigit() and len(name) < 3 else name
        column = replace(values, heading=title, group=values.heading, spots=spots, is_machine=True)
        columns.append(replace(column, given_unit=values.unit))
    return columns


def _by_columns(table: Table, key: Column) -> Lookup:
    """A column for each label, and so a row for each machine."""
    lookup, first = Lookup(table, key), table.columns[0]
    found = lookup.join([None, *(column.name for column in table.columns[1:])])
    units = {table.columns[at].unit for at in found if at is not None}
    for line in table.body:
        spots: list[Spot | None] = [None if at is None else (line, table.columns[at].top[1]) for at in found]
        heading = text_of(line.at(first.top[1]) or "")
        lookup.columns.append(Column(table.sheet, (line, first.top[1]), heading, spots, table=table))
        lookup.columns[-1].is_machine = first.says(words.MACHINE)
        lookup.columns[-1].given_unit = next(iter(units)) if len(units) == 1 else None
    if len(units) > 1:
        lookup.faults.append(
            (table.place, "its columns have different units; give each row one, in its name")
        )
    return lookup


@dataclass
class MachineList:
    """A table with a row for each machine."""

    table: Table
    names: list[str]
    columns: dict[str, Column]
    """By role: "time" for a rate, "setup", or a key of the instance."""


_DOWN = "down|broken|out of (?:service|order)|unavailable|offline|defekt"


def list_machines(table: Table, context: Context) -> MachineList:
    first, *others = table.columns
    columns: dict[str, Column] = {}
    for column in others:
        role = fold(context.chosen_key(column) or _machine_role(column))
        if role in (*LISTS_BY_MACHINE, "setup", "time") and role not in columns:
            columns[role] = column
        elif not role and (
            column.says(words.SHIFTS)
            or column.holds("hours")
            or any(words.has(_DOWN, t) for t in column.texts)
        ):
            context.refuse(
                column, "says when a machine works; put that in a table of shifts or downtime, or", "info"
            )
        else:
            context.leave(column)
    if None in first.texts:
        context.faults.add(first.place_of(first.texts.index(None)), "needs the name of a machine")
    context.used(
        table, "machines", [(first, "machine"), *((column, role) for role, column in columns.items())]
    )
    return MachineList(table, [text or "" for text in first.texts], columns)


def _machine_role(column: Column) -> str:
    is_numeric = column.holds("number", "duration")
    if fold(column.name) in LISTS_BY_MACHINE:
        return fold(column.name)
    if column.says(words.READY) and column.holds("date", "duration", "days"):
        return "ready"
    if (
        column.says(words.CURRENT)
        and column.kinds
        and not column.holds("date")
        and not column.says("status|service")
    ):
        return "initial_family"
    if is_numeric and column.says(words.SETUP) and not column.says(words.NOT_TIME):
        return "setup"
    is_rate = column.says("speed|rate|output|throughput") or (column.unit and column.unit.kind != "time")
    return (
        "time"
        if is_numeric
        and is_rate
        and not column.says(words.MONEY + "|hourly")
        and not set("€$£") & set(column.heading)
        else ""
    )
