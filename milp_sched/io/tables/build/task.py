"""A job while it is being built, with what is needed to name it, link it and tell where it stood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from milp_sched.errors import KeyPath
from milp_sched.io.tables.build.context import rounded
from milp_sched.io.tables.build.rows import Rows


@dataclass(eq=False)
class Task:
    """`job` is its JSON form. One that came in that form has no `rows`."""

    job: dict[str, Any]
    rows: Rows | None = None
    row: int = 0
    order: str = ""
    """The name in its row, which several may share."""
    label: str = ""
    """What tells it from the other operations of its order."""
    rank: float = 0
    """Its place in the route. Operations of equal rank run side by side."""
    lot: int = 0
    setups: dict[int | None, float] = field(default_factory=dict)
    """Its own setup time by machine, with None for any."""
    waits: dict[str, Any] = field(default_factory=dict)
    """By role. Those beside a numbered `after` are lists."""
    leaders: list[Any] = field(default_factory=list)
    """The names in its column `after`."""

    def setup_on(self, machine: int) -> float:
        """Return its own setup time on a machine."""
        return rounded(self.setups.get(None, 0) + self.setups.get(machine, 0))

    def place(self, path: KeyPath, machines: Sequence[str]) -> str:
        """Return where the value at a path in its job stood, or else its row."""
        if self.rows is None:
            return ""
        key = str(path[0]) if path else ""
        role = "_".join(map(str, path[:2])) if key == "pin" else key
        columns = self.rows.having("job" if role == "name" else role)
        if role == "processing" and len(path) > 1:
            machine = machines[int(path[1])]
            named = [column for column in self.rows.having("machine") if column.name == machine]
            columns = named or self.rows.having("time")
        if columns:
            return columns[0].place_of(self.row)
        table = self.rows.table
        return self.rows.having("job")[0].sheet.place(table.body[self.rows.source_of(self.row)])
