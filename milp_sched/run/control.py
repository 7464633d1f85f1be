"""What a user asks of the MILP solver itself: its own options, and a file for its log."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Control:
    """The user's say over the solver. `solvers/backends/options.py` checks the options and makes this."""

    solver: str = ""
    """The solver that the options are for. Another that takes over a proof does not get them."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The options that go to the solver as they are."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Its options for the time limit, the threads and the seed, as keywords of `Run.phase`."""
    doubtful: tuple[str, ...] = ()
    """The options under which its bounds and proofs are not believed."""
    log: str | None = None
    """The file to which any solver appends its log."""
    was_used: threading.Event = field(default_factory=threading.Event)
    """Is set once that solver has been given a model."""

    def of(self, solver: str) -> Control:
        """Return what applies to a solver that is about to run."""
        if solver != self.solver:
            return Control(log=self.log)
        self.was_used.set()
        return self

    def write(self, line: str) -> None:
        """Append a line to the log, if there is one."""
        if self.log is not None:
            with open(self.log, "a", encoding="utf-8") as file:
                file.write(line + "\n")
