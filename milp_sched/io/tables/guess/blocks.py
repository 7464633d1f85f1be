"""Find the tables on a sheet, side by side or one below another, and the header of each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from milp_sched.io.tables.cells.kinds import VALUES, has, is_just, is_no, kind_of, shape_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, fold, letters
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.layout import JOB_HEADINGS
from milp_sched.io.tables.table import Table
from milp_sched.io.units import parse_unit

TOP = 30
"""A header is among so many lines."""
MOST_TABLES = 200


def whole_table(sheet: Sheet, title: str) -> Table:
    """For a sheet that is known to be one table. Titles may stand above it."""
    widest = max((len(line.cells) for line in sheet.lines[:TOP]), default=0)
    at = next((at for at, line in enumerate(sheet.lines) if len(line.cells) > max(1, widest // 2)), 0)
    header = sheet.lines[at] if sheet.lines else None
    return Table(sheet, title, header, sheet.lines[at + 1 :], captions=sheet.lines[:at], name=title)


def find_tables(sheet: Sheet, title: str) -> tuple[list[Table], list[Line]]:
    """The tables, and the lines that belong to none."""
    tables, strays = list[Table](), list[Line]()
    for block in _blocks(sheet, sheet.lines, 0):
        if len(tables) < MOST_TABLES and (table := _table(sheet, title, block)):
            tables.append(table)
        else:
            strays += block
    tables = _rejoined(tables)
    for table in tables:
        table.name = title if len(tables) == 1 else f"{title}!{letters(table.left)}{table.lines[0].number}"
    if len(tables) == 1:
        tables[0].captions += strays
        return tables, []
    return tables, strays


def _blocks(sheet: Sheet, lines: list[Line], depth: int) -> Iterator[list[Line]]:
    parts = _side_by_side(sheet, lines)
    parts = parts if len(parts) > 1 else _stacked(sheet, lines)
    if len(parts) == 1 or depth > 3 or len(parts) > MOST_TABLES:
        yield lines
    else:
        yield from (block for part in parts for block in _blocks(sheet, part, depth + 1))


def _side_by_side(sheet: Sheet, lines: list[Line]) -> list[list[Line]]:
    width, used = max((len(line.cells) for line in lines), default=0), set[int]()
    for line in lines:
        used.update([line.left] if sheet.own_cells(line) == 1 else line.filled)
        if len(used) == width:
            return [lines]
    runs = [
        [at for _, at in run] for _, run in groupby(enumerate(sorted(used)), lambda pair: pair[1] - pair[0])
    ]
    if len(runs) < 2 or len(runs) > MOST_TABLES:
        return [lines]
    edges = [0, *(run[0] for run in runs[1:]), width]
    parts = [[line.between(*span) for line in lines] for span in pairwise(edges)]
    return [[line for line in part if line.cells and sheet.own_cells(line)] for part in parts]


def _stacked(sheet: Sheet, lines: list[Line]) -> list[list[Line]]:
    """After an empty row a table goes on, unless what follows is unlike its rows."""
    parts: list[list[Line]] = [[]]
    for at, line in enumerate(lines):
        if at and line.number > lines[at - 1].number + 1:
            rows = [row for row in parts[-1][-TOP:] if sheet.own_cells(row) > 1]
            coming = [row for row in lines[at : at + 4] if sheet.own_cells(row) > 1]
            is_titled = sheet.own_cells(line) == 1
            if is_titled and not coming and len(lines) - at > 1 and rows:
                is_new = kind_of(lines[at + 1].cells[-1]) == "date"
            else:
                is_new = bool(rows and coming) and _is_new(parts[-1], rows, coming, is_titled)
            parts += [[]] * is_new
        parts[-1].append(line)
    return parts


def _is_new(block: list[Line], rows: list[Line], coming: list[Line], is_titled: bool) -> bool:
    first, body = coming[0], [row for row in rows if _values(row)]
    if not body:
        is_alike = first.filled == rows[-1].filled and not is_titled and not any(map(_values, coming))
        return len(rows) > 1 and not _values(first) and not is_alike
    if any(first.cells == line.cells for line in block[:TOP]) and not _is_matrix_corner(first):
        return False  # a header that is repeated
    is_like_a_name = shape_of(first.cells[first.left]) in {shape_of(row.at(first.left)) for row in body}
    if _is_matrix_corner(first) or (_is_setting(first) and not is_like_a_name) or all(map(_is_setting, body)):
        return True
    valued = set().union(*map(_values, body))
    worded = {at for at in first.filled if kind_of(first.cells[at]) in ("word", "days")}
    if _values(first):
        is_unlike = bool(worded & valued) or not _values(first) <= valued
        return is_titled and is_unlike and not is_like_a_name
    return bool(worded & valued) or (len(worded) > 1 and not is_like_a_name)


def _values(line: Line) -> set[int]:
    return {at for at, cell in enumerate(line.cells[:500]) if kind_of(cell) in VALUES}


def _is_matrix_corner(line: Line) -> bool:
    corner = line.cells[line.left]
    return has(words.FROM, corner) and has(words.TO, corner)


def _is_setting(line: Line) -> bool:
    label = line.cells[line.left]
    is_label = str(label).endswith(":") or is_just(words.ORIGIN, label)
    is_pair = len(line.filled) == 2
    is_setup = is_pair and has(words.SETUP, label) and bool(_values(line))
    return is_setup or (is_label and bool(is_pair or _values(line)) and len(line.filled) < 5)


def is_job_heading(cell: object) -> bool:
    return fold(cell) in JOB_HEADINGS or is_just(words.JOB, cell)


def _table(sheet: Sheet, title: str, lines: list[Line]) -> Table | None:
    top = lines[:TOP]
    wide = [at for at, line in enumerate(top) if sheet.own_cells(line) > 1 and not _is_setting(line)]
    if not wide:
        return None if any(map(_is_setting, top)) else _single_column(sheet, title, lines)
    width = max(len(top[at].filled) for at in wide)
    rows = [at for at in wide if 2 * len(top[at].filled) > width]
    named = [at for at in wide if any(map(is_job_heading, top[at].cells)) and at + 1 < len(lines)]
    worded = [at for at in rows if not _values(top[at])]
    at = next((at for at in named if at in worded), named[0] if named else rows[0])
    if not named and worded and len(top[worded[0]].filled) > max(len(top[at].filled) for at in rows[:1]):
        at = worded[0] if all(not _values(top[row]) for row in rows if row < worded[0]) else at
    is_headed = has(words.MACHINE + "|" + words.SHIFTS, top[at].cells[top[at].left]) and at + 1 < len(lines)
    if not (named or is_headed) and any(
        kind_of(cell) in ("date", "duration", "hours") for cell in top[at].cells
    ):
        return _without_footnotes(Table(sheet, title, None, lines[at:], captions=lines[:at][::-1]))
    if at + 2 < len(lines) and _is_second_row(sheet, lines[at], lines[at + 1], lines[at + 2]):
        at, has_groups = at + 1, True
    else:
        has_groups = at > 0 and _is_first_row(sheet, lines[at - 1], lines[at])
    groups, captions = lines[at - 1] if has_groups else None, lines[: at - has_groups][::-1]
    table = Table(sheet, title, lines[at], lines[at + 1 :], groups, captions)
    return _without_footnotes(table) if table.body or named or len(lines) == len(sheet.lines) else None


def _single_column(sheet: Sheet, title: str, lines: list[Line]) -> Table | None:
    kinds = [kind_of(line.cells[line.left]) for line in lines[:TOP]]
    if "date" in kinds or "hours" in kinds:
        at = min(kinds.index(kind) for kind in ("date", "hours") if kind in kinds)
    else:
        at = 1 + next((at for at, line in enumerate(lines[:TOP]) if is_job_heading(line.cells[line.left])), 0)
    if at >= len(lines) or (not at and len(lines) < len(sheet.lines)):
        return None
    return Table(
        sheet, title, lines[at - 1] if at else None, lines[at:], captions=lines[: max(0, at - 1)][::-1]
    )


def _is_second_row(sheet: Sheet, upper: Line, lower: Line, below: Line) -> bool:
    """It goes on under merged or missing headings, or gives their units."""
    if lower.number != upper.number + 1:
        return False
    own = [
        lower.cells[at] for at in lower.filled if not sheet.is_copy(lower, at) and not is_no(lower.cells[at])
    ]
    if own and all(isinstance(cell, str) and parse_unit(cell.strip("()[]")) for cell in own[-2:]):
        return not _values(lower)
    spans = [at for at in lower.filled if upper.at(at) is None or sheet.is_copy(upper, at)]
    names = next((at for at in upper.filled if is_job_heading(upper.cells[at])), upper.left)
    is_open = lower.at(names) is None or sheet.is_copy(lower, names)
    if _values(lower):
        return any(sheet.is_copy(upper, at) for at in spans) and is_open
    has_words = any(kind_of(cell) in ("word", "days") for cell in own)
    return has_words and bool(_values(below)) and (is_open or any(at > upper.left for at in spans))


def _is_first_row(sheet: Sheet, upper: Line, lower: Line) -> bool:
    """A title begins where its table does, and the heading of a group further right."""
    is_inside = lower.left - 1 < upper.left < len(lower.cells) and upper.number + 1 == lower.number
    is_group = upper.left > lower.left or (lower.left > 0 and sheet.is_copy(upper, upper.left + 1))
    return is_inside and is_group and not _values(upper) and not _is_setting(upper)


def _without_footnotes(table: Table) -> Table:
    """Lone lines after an empty row at its end are remarks, unless they look like its rows."""
    body, end = table.body, len(table.body)
    while end > 1 and table.sheet.own_cells(body[end - 1]) == 1:
        end -= 1
    shapes = {shape_of(line.at(table.left)) for line in body[:end][-TOP:]}
    for at in range(end, len(body)):
        text = body[at].cells[body[at].left]
        is_apart = body[at].number > body[at - 1].number + 1 or len(str(text).split()) > 3
        if is_apart and kind_of(text) == "word" and shape_of(text) not in shapes:
            table.captions, table.body = table.captions + body[at:], body[:at]
            break
    return table


def _rejoined(tables: Sequence[Table]) -> list[Table]:
    """An empty column within a table does not end it: what follows has its rows, and no labels of its own."""
    joined: list[Table] = []
    for table in tables:
        left = next((other for other in reversed(joined) if _continues(other, table)), None)
        if left is None:
            joined.append(table)
            continue
        own = {line.number: line for line in (*table.lines, *filter(None, [table.groups]))}
        header, groups, *body = (_beside(line, own) for line in (left.header, left.groups, *left.body))
        joined[joined.index(left)] = Table(
            left.sheet,
            left.title,
            header,
            list(filter(None, body)),
            groups or table.groups,
            left.captions + table.captions,
        )
    return joined


def _continues(left: Table, right: Table) -> bool:
    if not (left.header and right.header and left.header.number == right.header.number):
        return False
    if not {line.number for line in right.body} <= {line.number for line in left.body}:
        return False
    first, *others = right.columns
    if right.header.at(first.top[1]) is None or _is_matrix_corner(right.header):
        return False
    if not others:
        return not first.says(words.STOPS + "|" + words.MACHINE) or first.holds("number", "duration")
    repeats = any(first.labels & column.labels for column in left.columns if column.holds("word"))
    is_calendar = first.holds("days") or first.says(words.STOPS + "|" + words.SHIFTS)
    is_keyed = first.holds("word") and (first.says(words.MACHINE) or len(right.body) < len(left.body))
    return not (repeats or is_calendar or is_keyed or right.says(words.STOPS + "|" + words.SETUP))


def _beside(line: Line | None, others: dict[int, Line]) -> Line | None:
    if line is None or (other := others.get(line.number)) is None:
        return line
    return Line(line.number, line.cells + other.cells[len(line.cells) :])
