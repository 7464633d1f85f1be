"""Joins the stages: guesses a mapping, gives an account of it, and hands it on unless questions are open."""

from __future__ import annotations

from collections.abc import Mapping

from milp_sched.errors import InputError
from milp_sched.io.account import Account, TableUse
from milp_sched.io.encodings import decode
from milp_sched.io.json_text import parse_json
from milp_sched.io.options import ReadOptions
from milp_sched.io.places import naming
from milp_sched.io.tables.build.instance import Builder
from milp_sched.io.tables.cells.sheet import Sheet, text_of
from milp_sched.io.tables.guess.guesser import guess
from milp_sched.io.tables.guess.inquiry import Inquiry
from milp_sched.io.tables.mapping import REPEATS, TableMapping
from milp_sched.io.tables.table import Column, Table
from milp_sched.io.text import read_bytes
from milp_sched.io.units import spell_unit
from milp_sched.problems.schema import Instance, validate

FIRST_ROWS = 5
MOST_COLUMNS_SHOWN = 200
_KINDS = {"setup": "changeovers", "shifts": "working hours", "downtime": "times when no work is done"}
_ROLES = {"info": "information", "ignore": "not used"}


def understand(
    sheets: Mapping[str, Sheet],
    options: ReadOptions,
    account: Account,
    setups: Sheet | None = None,
    orders: Mapping[str, Sheet] | None = None,
    known: Instance | None = None,
) -> Builder:
    """Return the builder for tables that are understood. The arguments are those of `guess`.

    Raises:
        InputError: Questions are open, in which case the account is filled, or no table has jobs.
    """
    inquiry = Inquiry(options, account, _saved_mapping(options))
    mapping = guess(inquiry, sheets, setups, orders, known)
    account.mapping = mapping.model_dump(mode="json", exclude_defaults=True)
    for table in inquiry.tables:
        _account_for(table, account)
    if inquiry.questions:
        raise InputError({str(own): own for own in inquiry.questions}.values())
    return Builder(inquiry.tables, mapping, options, account, known)


def _saved_mapping(options: ReadOptions) -> TableMapping | None:
    if options.mapping is None:
        return None
    if isinstance(options.mapping, Mapping):
        with naming("the mapping"):
            return validate(TableMapping, options.mapping)
    with naming(options.mapping):
        return validate(
            TableMapping, parse_json(decode(read_bytes(options.mapping), None, lambda note: None))
        )


def _account_for(table: Table, account: Account) -> None:
    if table.kind == "ignore":
        account.leave(table.place, "it is left out")
        return
    columns = table.columns[:MOST_COLUMNS_SHOWN]
    uses = [{"heading": column.heading, "used_as": _in_words(column)} for column in columns]
    cells = [[*column.cells[:FIRST_ROWS], *[None] * FIRST_ROWS] for column in columns]
    count = max((len(column.cells) for column in columns), default=0)
    rows = [
        ["" if own[row] is None else text_of(own[row]) for own in cells]
        for row in range(min(count, FIRST_ROWS))
    ]
    words = [_KINDS.get(table.kind, table.kind), *(f"by {own.name!r}" for own in table.having("key"))]
    words += [word for word in REPEATS if word in table.layout]
    account.tables.append(TableUse(table.name, table.place, ", ".join(words), count, uses, rows))
    for column in table.columns:
        if column.role == "ignore" or (column.role == "info" and table.kind != "jobs"):
            account.leave(column.place, repr(column.heading))


def _in_words(column: Column) -> str:
    if not column.role:
        is_matrix = column.table.first("from", "to", "machine") and column.table.kind not in (
            "jobs",
            "products",
        )
        return column.table.kind if column.table.kind == "?" else "values" if is_matrix else "empty"
    unit = spell_unit(column.unit) if column.unit and column.unit.time else ""
    return _ROLES.get(column.role, column.role) + (f", in {unit}" if unit else "")
