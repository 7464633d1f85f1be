"""The JSON format that instances and results share, and how its numbers are spelled."""

from typing import Any

FORMAT = "milp-sched/1"

LISTS_BY_MACHINE = ("ready", "initial_family", "machine_cost")
"""The keys of a shop that hold one value for each machine."""

ABOUT_THE_JOB = ("order", "family", "due", "deadline")
"""The keys of a job that its row in a result repeats, so that a plan can be read without its instance."""

Row = dict[str, Any]
"""One line of a schedule in the user's names and units, as it stands in a result file."""


def decimal_text(value: float) -> str:
    """Spell a number with the six decimals that data may have, less any zeros at the end."""
    return f"{value:.6f}".rstrip("0").rstrip(".")
