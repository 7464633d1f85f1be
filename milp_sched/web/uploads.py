"""Puts the files that a browser sends into a folder, and tells the data from a mapping."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from werkzeug.datastructures import FileStorage

from milp_sched.errors import InputError

MOST_BYTES = 50 * 2**20
TOO_LARGE = f"The page takes at most {MOST_BYTES // 2**20} MB at a time. The command line takes larger files."
MOST_NAME_LETTERS = 60
"""With four bytes to a letter, such a name still fits any file system."""
_NOT_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')


class Upload(NamedTuple):
    data: Path
    """Of several CSV files, the one that the others go with."""
    mapping: Path | None


def save(files: Sequence[FileStorage], folder: Path) -> Upload:
    """Save one file of data or a set of CSV files, and at most one mapping. They keep their names."""
    paths = []
    for file in files:
        if file.filename:
            name = _NOT_IN_A_NAME.sub("_", file.filename)[-MOST_NAME_LETTERS:].strip(". ") or "file"
            paths.append(folder / name)
            file.save(paths[-1])
    mappings = [path for path in paths if _is_mapping(path)]
    data = sorted((path for path in paths if path not in mappings), key=lambda path: len(path.name))
    if not data:
        raise InputError("Choose the data together with its mapping." if mappings else "Choose a file.")
    stem = data[0].name.removesuffix(".gz").rpartition(".")[0]
    is_a_set = all(".csv" in path.name.lower() and path.name.startswith(f"{stem}.") for path in data)
    if len(mappings) > 1 or (len(data) > 1 and not is_a_set):
        raise InputError(
            "Choose one file, or CSV files that are named like plant.csv and plant.setup.csv. "
            "One mapping may come with them."
        )
    return Upload(data[0], mappings[0] if mappings else None)


def _is_mapping(path: Path) -> bool:
    return path.suffix.lower() == ".json" and b'"milp-sched-mapping/' in path.read_bytes()
