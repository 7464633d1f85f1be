"""The tuning values of the back ends. None of them affects whether a proof holds; those are in `trust.py`."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BackendParams:
    """Says where a solver runs, and how it is kept to the time limit."""

    most_nonzeros_in_process: int = 40_000
    """On a larger matrix HiGHS can ignore the clock for seconds, so it gets a process that can be killed."""
    most_nonzeros_for_cpsat_to_finish: int = 1_000_000
    """On a larger matrix CP-SAT is not asked to finish a proof that another solver left open."""
    poll_seconds: float = 0.02
    """How often a thread that waits for a solver looks whether the run is done."""
    report_seconds: float = 0.1
    """How long past its limit HiGHS in a child is awaited, for its counts and the end of its log."""
    handover_seconds: float = 0.4
    """A solver that reports only at its end is told to stop so much early, and awaited so much longer."""
    shortest_limit: float = 0.05
    """The least time limit that such a solver is given, in seconds. Some read 0 as no limit."""


BACKENDS = BackendParams()
