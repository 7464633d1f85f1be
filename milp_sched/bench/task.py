"""One run, as it travels to a worker. It has no path and no reference value."""

from __future__ import annotations

from typing import Any, NamedTuple

from milp_sched.bench.variants import Variant

Outcome = dict[str, Any]
"""The fields of a run's record, with the JSON text of the whole result under `result`."""


class Task(NamedTuple):
    key: tuple[str, str, int]
    """Instance, label and seed."""
    problem: str
    instance: bytes
    """Pickled, so that no run gains from what an earlier one has cached on it."""
    variant: Variant
    warm_start: Any
    seconds: float
    grace: float
    """How long after its limit the run is taken to hang."""
