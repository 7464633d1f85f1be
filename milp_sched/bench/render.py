"""A table as aligned text, CSV, Markdown or LaTeX. Only CSV keeps every digit."""

from __future__ import annotations

import csv
import io
import math
import re

import tabulate

from milp_sched.bench.tables import Table
from milp_sched.problems.format import decimal_text

tabulate.MIN_PADDING = 0  # its two further spaces in each column would not fit a terminal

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
_TABULATE_FORMATS = {"text": "simple", "markdown": "pipe", "latex": "latex_raw"}
_ESCAPES: dict[str, dict[str, str]] = {
    "text": {},
    "markdown": {sign: f"\\{sign}" for sign in "|*<`\\"},
    # LaTeX would set a bar as a dash, and take a bracket at the start of a row for an argument of \\.
    "latex": {**tabulate.LATEX_ESCAPE_RULES, "|": r"\textbar{}", "[": "{[}"},
}


def render(table: Table, style: str) -> str:
    """The table as "text", "csv", "markdown" or "latex". Only CSV keeps the columns that say nothing."""
    if not table:
        return ""
    if style == "csv":
        return _csv(table)
    names = [name for name in table[0] if not _says_nothing(table, name)]
    escapes = str.maketrans(_ESCAPES[style])
    headings = [_HEADINGS.get(name, name).translate(escapes) for name in names]
    rows = [[_cell(name, row[name]).translate(escapes) for name in names] for row in table]
    sides = ["left" if any(isinstance(row[name], str) for row in table) else "right" for name in names]
    text = tabulate.tabulate(rows, headings, _TABULATE_FORMATS[style], colalign=sides, disable_numparse=True)
    return text + "\n"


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
