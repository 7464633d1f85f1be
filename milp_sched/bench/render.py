"""A table as aligned text, CSV, Markdown or LaTeX. Only CSV keeps every digit."""

from __future__ import annotations

import csv
import io
import math
import re

from milp_sched.bench.tables import Table
from milp_sched.problems.format import decimal_text

EXTENSIONS = {"csv": "csv", "markdown": "md", "latex": "tex"}
_HEADINGS = {
    "rpd": "RPD %",
    "max_rpd": "max RPD",
    "gap": "gap %",
    "max_gap": "max gap",
    "max_seconds": "max s",
    "peak_mb": "peak MB",
    "proven_gap": "proven gap",
    "p_adjusted": "adjusted p",
    "p_from": "p from",
}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
}


def render(table: Table, style: str) -> str:
    if not table:
        return ""
    if style == "csv":
        return _csv(table)
    names = [name for name in table[0] if not _says_nothing(table, name)]
    lines = [[_HEADINGS.get(name, name) for name in names]]
    lines += [[_cell(name, row[name]) for name in names] for row in table]
    left = [any(isinstance(row[name], str) for row in table) for name in names]
    return {"text": _text, "markdown": _markdown, "latex": _latex}[style](lines, left)


def _says_nothing(table: Table, name: str) -> bool:
    if name == "proven_gap":
        return all(_cell(name, row[name]) == _cell("gap", row["gap"]) for row in table)
    values = {row[name] for row in table}
    return (name == "problem" and len(values) == 1) or (name in ("infeasible", "note") and not any(values))


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return "-" if value is None else re.sub(r"[\x00-\x1f\x7f]", " ", str(value))
    if name in ("p", "p_adjusted", "statistic"):
        return f"{value:.4g}"
    if name in ("gap", "max_gap", "proven_gap"):  # rounded up, so that an open gap never reads as closed
        return f"{max(math.ceil(100 * value - 1e-9), value > 0) / 100:.2f}"
    if name in ("rpd", "max_rpd", "seconds", "max_seconds"):
        return f"{value:.2f}"
    return decimal_text(value)


def _csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(table[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue()


def _text(lines: list[list[str]], left: list[bool]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines)]
    ruled = [lines[0], ["-" * width for width in widths], *lines[1:]]
    pads = [str.ljust if flush else str.rjust for flush in left]
    rows = ["  ".join(pad(cell, width) for cell, pad, width in zip(line, pads, widths)) for line in ruled]
    return "".join(f"{row.rstrip()}\n" for row in rows)


def _markdown(lines: list[list[str]], left: list[bool]) -> str:
    escaped = [[re.sub(r"([|*<`\\])", r"\\\1", cell) for cell in line] for line in lines]
    ruled = [escaped[0], ["---" if flush else "--:" for flush in left], *escaped[1:]]
    return "".join(f"| {' | '.join(line)} |\n" for line in ruled)


def _latex(lines: list[list[str]], left: list[bool]) -> str:
    escapes = str.maketrans(_LATEX)
    head, *body = [" & ".join(cell.translate(escapes) for cell in line) + r" \\" for line in lines]
    begin = r"\begin{tabular}{" + "".join("l" if flush else "r" for flush in left) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
