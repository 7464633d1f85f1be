"""Write a model as an LP or MPS file that any solver can read."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Any

from milp_sched.models.base import Model

LONGEST_LABEL = 200


class _Labels:
    """Readable labels of letters, digits, `_` and brackets, kept apart by a number where they would clash."""

    def __init__(self) -> None:
        self._given: dict[int, str] = {}
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        if id(component) not in self._given:
            label = _plain(component.parent_component().name)
            if (index := component.index()) is not None:
                parts = index if isinstance(index, tuple) else (index,)
                label += f"({'_'.join(_plain(str(part)) for part in parts)})"
            label = label[:LONGEST_LABEL]
            while label in self._taken:
                label += f"_{len(self._taken)}"
            self._taken.add(label)
            self._given[id(component)] = label
        return self._given[id(component)]


def _plain(name: str) -> str:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9]", "_", unaccented) or "0"


def write_model(model: Model, path: Path, kind: str) -> None:
    """`kind` is "lp" or "mps"."""
    name, model.name = model.name, _plain(model.name)
    try:
        model.write(str(path), format=kind, io_options={"labeler": _Labels()})
    finally:
        model.name = name
