"""The examples that the page offers."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"
"""A wheel has the examples inside the package, and a clone beside it."""
MONDAY = "2027-01-04 06:00"
WEDNESDAY = "2027-01-06T10:00"
"""When the plants' two exports were taken."""


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    file: str
    later: str = ""
    """Wednesday's export, if it is a plant."""


def _plant(name: str, title: str, about: str) -> Example:
    return Example(title, about, f"plants/{name}/monday.xlsx", f"plants/{name}/wednesday.xlsx")


EXAMPLES = {
    "machine-shop": _plant(
        "machine-shop",
        "Machine shop",
        "Works orders pass from saw to lathe, mill and grinder. Some go out for hardening.",
    ),
    "food-plant": _plant(
        "food-plant",
        "Food plant",
        "Batches are filled within four hours of mixing, and nothing nut-free follows nuts.",
    ),
    "moulder": _plant(
        "moulder",
        "Moulder",
        "Presses run day and night. There is one of each mould, and no setter at night.",
    ),
    "makespan": Example("Paint shop", "makespan", "makespan/paint-shop.json"),
    "cost": Example("Container berths", "cost", "cost/container-berths.json"),
    "burn-in": Example("Server lines", "burn-in", "burn-in/server-lines.json"),
    "batch": Example("Drying kiln", "batch", "batch/drying-kiln.json"),
}
