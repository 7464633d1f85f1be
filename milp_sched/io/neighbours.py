"""The files beside a CSV file that hold its other tables."""

from __future__ import annotations

import os
from pathlib import Path

from milp_sched.io.tables.cells.kinds import is_just
from milp_sched.io.tables.cells.sheet import fold, near
from milp_sched.io.tables.guess import words
from milp_sched.io.tables.layout import own_tables
from milp_sched.io.text import FilePath, base_name


def _csv_files(path: FilePath) -> list[Path]:
    folder = Path(path).parent
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return []
    return [
        folder / name
        for name in names
        if name.casefold().endswith((".csv", ".csv.gz")) and name != Path(path).name
    ]


def companions(path: FilePath, any_name: bool = False) -> dict[str, Path]:
    """By their middle names: `plant.setup.csv` goes with `plant.csv`.

    Unless `any_name`, only those that are named like a table, even misspelt, rather than `plan` or `old`.
    """
    start, found = f"{base_name(path)}.".casefold(), {}
    for file in _csv_files(path):
        name = base_name(file).casefold()
        if (
            name.startswith(start)
            and "." not in (name := name[len(start) :])
            and (any_name or _is_table(name))
        ):
            found[name] = file
    return found


def likely_parts(path: FilePath) -> list[Path]:
    """Files not read with it, though named like its tables: `setup.csv`, `plant - Rates.csv`."""
    stem = base_name(path).casefold()
    for word in ("jobs", "orders"):
        stem = stem.removesuffix(word)
    names = {file: base_name(file).casefold() for file in _csv_files(path)}
    return [
        file for file, name in names.items() if "." not in name and is_just(_TABLES, name.removeprefix(stem))
    ]


_TABLES = rf"(?:{words.SETUP}|{words.RATE}|{words.SHIFTS}|{words.STOPS}|settings)(?: times?| matrix| table)?"


def _is_table(name: str) -> bool:
    return bool(near(fold(name), ("settings", "changeovers", *own_tables()))) or is_just(_TABLES, name)
