"""Finds the tables on a sheet, side by side or one below another, and the header of each.

An empty column parts two tables, unless what follows it only goes on with the same rows. An empty row parts
them if what follows is unlike the rows above: words where those have numbers, say. A header is the first row
that names the jobs, or else the first that is about as wide as the table. What stands above it is a caption.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from milp_sched.io.tables.cells.kinds import VALUES, has, is_just, is_no, kind_of, shape_of
from milp_sched.io.tables.cells.sheet import Line, Sheet, fold, letters
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.layout import JOB_HEADINGS
from milp_sched.io.tables.table import SAMPLE, Table
from milp_sched.io.units import parse_unit

TOP = 30
"""A header is among so many lines, and so many rows show what a table's rows are like."""
MOST_TABLES = 200
"""A sheet that would fall into more is rather one table with many gaps."""
MOST_CUTS = 4
"""A block is cut, and its parts are cut again, so many times."""
LOOKAHEAD = 4
"""So many lines after an empty row show whether a new table begins."""
WIDEST_SETTING = 4
"""A line of more cells is a row of a table, even if it begins with a label."""
LONGEST_NAME = 3
"""A text of more words is a sentence."""


def is_job_heading(cell: object) -> bool:
    """Return whether a heading is one under which jobs are named."""
    return fold(cell) in JOB_HEADINGS or is_just(words.JOB, cell)


def is_order_heading(heading: str) -> bool:
    """Return whether a heading is one under which jobs, and nothing else, are named."""
    return is_job_heading(heading) and heading.casefold() != "name"


def is_sentence(cell: object) -> bool:
    return len(str(cell).split()) > LONGEST_NAME


def whole_table(sheet: Sheet, title: str) -> Table:
    """Return the table of a sheet that is known to hold just one. Titles may stand above it."""
    widest = max((len(line.cells) for line in sheet.lines[:TOP]), default=0)
    at = next((at for at, line in enumerate(sheet.lines) if len(line.cells) > max(1, widest // 2)), 0)
    header = sheet.lines[at] if sheet.lines else None
    return Table(sheet, title, header, sheet.lines[at + 1 :], captions=sheet.lines[:at], name=title)


def find_tables(sheet: Sheet, title: str) -> tuple[list[Table], list[Line]]:
    """Return the tables on a sheet, and the lines that belong to none."""
    tables: list[Table] = []
    strays: list[Line] = []
    for block in _blocks(sheet, sheet.lines, MOST_CUTS):
        if len(tables) < MOST_TABLES and (table := _table_in(sheet, title, block)):
            tables.append(table)
        else:
            strays += block
    tables = _rejoined(tables)
    if len(tables) == 1:
        tables[0].name = title
        tables[0].captions += strays
        return tables, []
    for table in tables:
        table.name = f"{title}!{letters(table.left)}{table.lines[0].number}"
    return tables, strays


def _blocks(sheet: Sheet, lines: list[Line], cuts: int) -> Iterator[list[Line]]:
    """Yield the lines of each block that empty columns and rows set apart."""
    parts = _side_by_side(sheet, lines)
    if len(parts) <= 1:
        parts = _stacked(sheet, lines)
    if len(parts) == 1 or not cuts or len(parts) > MOST_TABLES:
        yield lines
        return
    for part in parts:
        yield from _blocks(sheet, part, cuts - 1)


def _side_by_side(sheet: Sheet, lines: list[Line]) -> list[list[Line]]:
    """Cut lines at the columns that are empty. A title that is merged across them does not fill them."""
    width = max((len(line.cells) for line in lines), default=0)
    used: set[int] = set()
    for line in lines:
        used.update([line.left] if sheet.own_cells(line) == 1 else line.filled)
        if len(used) == width:
            return [lines]
    starts = [at for at in sorted(used) if at - 1 not in used]
    if not 1 < len(starts) <= MOST_TABLES:
        return [lines]
    edges = [0, *starts[1:], width]
    parts = [[line.between(*span) for line in lines] for span in pairwise(edges)]
    return [[line for line in part if line.cells and sheet.own_cells(line)] for part in parts]


def _stacked(sheet: Sheet, lines: list[Line]) -> list[list[Line]]:
    """Cut lines at the empty rows after which a new table begins."""
    parts: list[list[Line]] = [[]]
    for at, line in enumerate(lines):
        follows_gap = at > 0 and line.number > lines[at - 1].number + 1
        if follows_gap and _begins_table(sheet, parts[-1], lines[at : at + LOOKAHEAD]):
            parts.append([])
        parts[-1].append(line)
    return parts


def _begins_table(sheet: Sheet, block: list[Line], following: list[Line]) -> bool:
    """Return whether the lines that follow an empty row are unlike the block above it."""
    rows = [line for line in block[-TOP:] if sheet.own_cells(line) > 1]
    coming = [line for line in following if sheet.own_cells(line) > 1]
    is_titled = sheet.own_cells(following[0]) == 1
    if not rows:
        return False
    if not coming:  # a title over a single column of dates, such as holidays
        return is_titled and len(following) > 1 and kind_of(following[1].cells[-1]) == "date"
    first = coming[0]
    body = [row for row in rows if _values(row)]
    if not body:
        is_alike = first.filled == rows[-1].filled and not is_titled and not any(map(_values, coming))
        return len(rows) > 1 and not _values(first) and not is_alike
    if _is_matrix_corner(first):
        return True
    if any(first.cells == line.cells for line in block[:TOP]):
        return False  # a header that is repeated
    return _is_unlike(first, body, is_titled)


def _is_unlike(line: Line, body: list[Line], is_titled: bool) -> bool:
    """Return whether a line could be no further row of a body that has values."""
    is_like_a_name = shape_of(line.cells[line.left]) in {shape_of(row.at(line.left)) for row in body}
    if (_is_setting(line) and not is_like_a_name) or all(map(_is_setting, body)):
        return True
    valued = set().union(*map(_values, body))
    worded = {at for at in line.filled if kind_of(line.cells[at]) in ("word", "days")}
    has_words_for_values = bool(worded & valued)
    if _values(line):
        has_other_values = not _values(line) <= valued
        return is_titled and (has_words_for_values or has_other_values) and not is_like_a_name
    return has_words_for_values or (len(worded) > 1 and not is_like_a_name)


def _values(line: Line) -> set[int]:
    """Return the columns in which a line has a number, a time or a date."""
    return {at for at, cell in enumerate(line.cells[:SAMPLE]) if kind_of(cell) in VALUES}


def _is_matrix_corner(line: Line) -> bool:
    corner = line.cells[line.left]
    return has(words.FROM, corner) and has(words.TO, corner)


def _is_setting(line: Line) -> bool:
    """Return whether a line is a label with its value, such as "Plan start:" and a date."""
    label = line.cells[line.left]
    is_pair = len(line.filled) == 2
    if is_pair and has(words.SETUP, label) and _values(line):
        return True
    is_label = str(label).endswith(":") or is_just(words.ORIGIN, label)
    return is_label and bool(is_pair or _values(line)) and len(line.filled) <= WIDEST_SETTING


def _table_in(sheet: Sheet, title: str, lines: list[Line]) -> Table | None:
    """Return the table in a block of lines, or None if they are only remarks or settings."""
    top = lines[:TOP]
    wide = [at for at, line in enumerate(top) if sheet.own_cells(line) > 1 and not _is_setting(line)]
    if not wide:
        return None if any(map(_is_setting, top)) else _single_column(sheet, title, lines)
    naming = [at for at in wide if any(map(is_job_heading, top[at].cells)) and at + 1 < len(lines)]
    at = _first_row(top, wide, naming)

    first = lines[at]
    is_headed = has(f"{words.MACHINE}|{words.SHIFTS}", first.cells[first.left]) and at + 1 < len(lines)
    has_times = any(kind_of(cell) in ("date", "duration", "hours") for cell in first.cells)
    if has_times and not naming and not is_headed:  # a calendar may have no header
        return _without_footnotes(Table(sheet, title, None, lines[at:], captions=lines[:at][::-1]))

    groups = None
    above = lines[:at]
    if at + 2 < len(lines) and _is_lower_header(sheet, first, lines[at + 1], lines[at + 2]):
        groups = first
        at += 1
    elif above and _is_upper_header(sheet, above[-1], first):
        groups = above.pop()
    table = Table(sheet, title, lines[at], lines[at + 1 :], groups, captions=above[::-1])
    if table.body or naming or len(lines) == len(sheet.lines):
        return _without_footnotes(table)
    return None


def _first_row(top: list[Line], wide: list[int], naming: list[int]) -> int:
    """Return where a table begins, given the lines of several cells and those with a heading for jobs."""
    width = max(len(top[at].filled) for at in wide)
    full = [at for at in wide if 2 * len(top[at].filled) > width]
    worded = [at for at in full if not _values(top[at])]
    if naming:
        return next((at for at in naming if at in worded), naming[0])
    return full[0]


def _single_column(sheet: Sheet, title: str, lines: list[Line]) -> Table | None:
    """Return a column of dates, of hours or of jobs as a table. Other lone cells are none."""
    cells = [line.cells[line.left] for line in lines[:TOP]]
    start = next((at for at, cell in enumerate(cells) if kind_of(cell) in ("date", "hours")), None)
    if start is None:
        start = 1 + next((at for at, cell in enumerate(cells) if is_job_heading(cell)), 0)
    if start >= len(lines) or (start == 0 and len(lines) < len(sheet.lines)):
        return None
    above = lines[:start]
    header = above.pop() if above else None
    return Table(sheet, title, header, lines[start:], captions=above[::-1])


def _is_lower_header(sheet: Sheet, upper: Line, lower: Line, below: Line) -> bool:
    """Return whether a line goes on with a header: it has units, or words under merged or blank headings."""
    if lower.number != upper.number + 1:
        return False
    cells = [lower.cells[at] for at in lower.filled if not sheet.is_copy(lower, at)]
    cells = [cell for cell in cells if not is_no(cell)]
    ends_in_units = all(isinstance(cell, str) and parse_unit(cell.strip("()[]")) for cell in cells[-2:])
    if cells and ends_in_units:
        return not _values(lower)
    spanned = [at for at in lower.filled if upper.at(at) is None or sheet.is_copy(upper, at)]
    names = next((at for at in upper.filled if is_job_heading(upper.cells[at])), upper.left)
    names_no_job = lower.at(names) is None or sheet.is_copy(lower, names)
    if _values(lower):
        return names_no_job and any(sheet.is_copy(upper, at) for at in spanned)
    has_words = any(kind_of(cell) in ("word", "days") for cell in cells)
    return has_words and bool(_values(below)) and (names_no_job or any(at > upper.left for at in spanned))


def _is_upper_header(sheet: Sheet, upper: Line, lower: Line) -> bool:
    """Return whether a line heads groups of columns. A title begins where its table does, and these later."""
    is_just_above = lower.left <= upper.left < len(lower.cells) and upper.number + 1 == lower.number
    is_group = upper.left > lower.left or (lower.left > 0 and sheet.is_copy(upper, upper.left + 1))
    return is_just_above and is_group and not _values(upper) and not _is_setting(upper)


def _without_footnotes(table: Table) -> Table:
    """Make captions of the lone cells at a table's end, if they stand apart and are unlike its names."""
    body = table.body
    end = len(body)
    while end > 1 and table.sheet.own_cells(body[end - 1]) == 1:
        end -= 1
    shapes = {shape_of(line.at(table.left)) for line in body[:end][-TOP:]}
    for at in range(end, len(body)):
        text = body[at].cells[body[at].left]
        is_apart = body[at].number > body[at - 1].number + 1 or is_sentence(text)
        if is_apart and kind_of(text) == "word" and shape_of(text) not in shapes:
            table.captions = table.captions + body[at:]
            table.body = body[:at]
            break
    return table


def _rejoined(tables: Sequence[Table]) -> list[Table]:
    """Join again the parts of each table that has an empty column within it."""
    joined: list[Table] = []
    for table in tables:
        left = next((other for other in reversed(joined) if _continues(other, table)), None)
        if left is None:
            joined.append(table)
        else:
            joined[joined.index(left)] = _joined(left, table)
    return joined


def _continues(left: Table, right: Table) -> bool:
    """Return whether a table has the rows of the one on its left, and no labels or subject of its own."""
    if not (left.header and right.header and left.header.number == right.header.number):
        return False
    if not {line.number for line in right.body} <= {line.number for line in left.body}:
        return False
    first = right.columns[0]
    if right.header.at(first.index) is None or _is_matrix_corner(right.header):
        return False
    if len(right.columns) == 1:
        return first.is_numeric or not first.says(f"{words.STOPS}|{words.MACHINE}")
    repeats_labels = any(first.labels & column.labels for column in left.columns if column.holds("word"))
    is_calendar = first.holds("days") or first.says(f"{words.STOPS}|{words.SHIFTS}")
    has_own_key = first.holds("word") and (first.says(words.MACHINE) or len(right.body) < len(left.body))
    return not (repeats_labels or is_calendar or has_own_key or right.says(f"{words.STOPS}|{words.SETUP}"))


def _joined(left: Table, right: Table) -> Table:
    rests = {line.number: line for line in [*right.lines, right.groups] if line}

    def whole(line: Line) -> Line:
        rest = rests.get(line.number)
        return Line(line.number, line.cells + rest.cells[len(line.cells) :]) if rest else line

    header, *body = map(whole, left.lines)
    groups = whole(left.groups) if left.groups else right.groups
    return Table(left.sheet, left.title, header, body, groups, left.captions + right.captions)
