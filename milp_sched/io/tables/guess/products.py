"""Decides which tables say more of the jobs: their rates, routes or tools, by product or by order.

The evidence is a key: one of the table's first columns has the values of a column of the jobs, or of another
such table. If the header has those values instead, the table is turned, so that each product has a row.
"""

from __future__ import annotations

from collections.abc import Sequence

from milp_sched.io.tables.cells.sheet import Line, fold
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.guess.blocks import is_order_heading
from milp_sched.io.tables.guess.changeovers import changeover_labels
from milp_sched.io.tables.guess.columns import best_key, covered, header_labels, names_machines
from milp_sched.io.tables.guess.inquiry import Inquiry
from milp_sched.io.tables.guess.rows import keep_records
from milp_sched.io.tables.mapping import ROUTES
from milp_sched.io.tables.table import Column, Table, column_named, columns_of

KEY_COLUMNS = 4
"""A table's key is among so many of its first columns."""


def link_products(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> bool:
    """Make a table one of products if it has the values of one of the `keys`, and return whether it has."""
    if table.header is None:
        return False
    if not table.kind and (changeover_labels(table) or _has_other_orders(table, keys)):
        return False
    keys = [key for key in keys if not names_machines(key) and key.role != "ignore" and key.kinds]
    if "transposed" not in table.layout and (pair := _best_link(table, keys, inquiry)):
        _make_products(*pair, inquiry)
        return True
    first = table.columns[0]
    across = best_key([key for key in keys if key.holds("word")], header_labels(table))
    has_numbered_rows = first.holds("number") and not names_machines(first)
    if across is None or (has_numbered_rows and not table.kind):
        return False
    table.captions = [Line(0, [text]) for text in table.sayings]
    table.groups = None
    table.transpose()
    _make_products(table.columns[0], across, inquiry)
    return True


def _has_other_orders(table: Table, keys: Sequence[Column]) -> bool:
    """Return whether a table begins with a column of orders, and has none of those that are planned."""
    planned = {label for key in keys if key.role == "job" for label in key.labels}
    headed = [column for column in table.columns if is_order_heading(column.heading)]
    return table.columns[0] in headed and not any(column.labels & planned for column in headed)


def _best_link(table: Table, keys: Sequence[Column], inquiry: Inquiry) -> tuple[Column, Column] | None:
    """Return the table's key, and the column that refers to it. The link that misses fewest values wins."""

    def strength(pair: tuple[Column, Column]) -> tuple[float, bool, int]:
        column, referring = pair
        return covered(referring, column.labels), referring.role == "job", len(column.labels)

    pairs = []
    for column in _possible_keys(table, inquiry):
        if referring := _referring(column, keys, is_sure=bool(table.kind)):
            pairs.append((column, referring))
    return max(pairs, key=strength, default=None)


def _possible_keys(table: Table, inquiry: Inquiry) -> list[Column]:
    """Return the key that the mapping names, or else the first columns. A list of machines has only one."""
    saved = inquiry.meanings[table].columns if table in inquiry.meanings else {}
    headings = {heading for heading, meaning in saved.items() if meaning.role == "key"}
    if remembered := [column for column in table.columns if column.heading in headings]:
        return remembered
    first = table.columns[0]
    is_fleet = names_machines(first) and first.is_unique and not table.kind
    if is_fleet and not any(column.unit for column in table.columns[1:]):
        return [first]
    others = table.columns[1:KEY_COLUMNS]
    return [
        first,
        *(other for other in others if not other.says(words.CURRENT) and not names_machines(other)),
    ]


def _referring(column: Column, keys: Sequence[Column], is_sure: bool) -> Column | None:
    """Return the one of `keys` that refers to a column: by the same heading, or else by its values.

    Numbers match by chance, so they count only under headings that say that they are names. With `is_sure`,
    the same heading is enough even if no value matches.
    """
    for key in keys:
        if fold(key.heading) != fold(column.heading):
            continue
        is_named = key.role == "job" or key.says(f"{words.PRODUCT}|{words.NAMING}|{words.TOOL}")
        if (key.holds("word") or is_named) and (is_sure or key.labels & column.labels):
            return key
    things = f"{words.PRODUCT}|{words.JOB}|{words.TOOL}"
    is_named = column.says(f"{things}|{words.NAMING}")
    coded = [
        key for key in keys if key.holds("word") or (is_named and key.holds("number") and key.says(things))
    ]
    return best_key(coded, column.labels)


def _make_products(key: Column, referring: Column, inquiry: Inquiry) -> None:
    """Make a table one of products with this key, unless it only repeats the jobs."""
    table = key.table
    if not table.kind and referring.role == "job" and _is_copy(table, referring.table):
        table.kind = "ignore"
        return
    table.kind = "products"
    key.role = "key"
    key.name = referring.heading
    inquiry.obey(table, spared=key)
    for column in table.having("key"):
        column.name = column.name or referring.heading
    if table.body:
        keep_records(table, key.index, inquiry.account, by_sums=False)


def _is_copy(table: Table, jobs: Table) -> bool:
    """Return whether a table has the header of the jobs, or is another file with columns of their times."""
    if header_labels(table) == header_labels(jobs) and any(map(names_machines, table.columns)):
        return True
    shared = header_labels(table) & header_labels(jobs)
    return table.sheet.is_neighbour and any(
        fold(column.heading) in shared and column.is_numeric for column in table.columns[1:]
    )


def settle_products(table: Table, inquiry: Inquiry) -> None:
    """Correct the roles that mean something else for a product than for a job.

    A product's setup is the changeover into it, unless it is an operation's. A count beside a tool says how
    many there are of it. A product's quantity is none to make, and may be a stock or the size of a pack.
    """
    key = table.first("key")
    linked = [other for other in inquiry.tables if other.kind in ("jobs", "products")]
    referring = column_named(columns_of(linked), key.name) if key else None
    if referring is None:
        return
    is_by_order = referring.role == "job"
    is_route = table.first("step", "operation") or table.layout.intersection(ROUTES) or is_by_order
    for column in table.columns:
        if inquiry.is_given(column):
            continue
        is_count = words.says_only(f"{words.COUNT}|available|owned", column.heading, f"{words.TOOL}|of")
        if column.role == "setup" and not is_route and not column.step:
            column.role = "changeover"
        elif referring.role in ("tool", "uses") and is_count:
            column.role = "units"
        elif column.role in ("quantity", "open", "made") and not is_by_order:
            column.role = ""
