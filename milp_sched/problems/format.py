"""The JSON format that instances and results share."""

from typing import Any

FORMAT = "milp-sched/1"

Row = dict[str, Any]
"""One line of a schedule in the user's names and units, as it stands in a result file."""
