"""One run, as it travels to a worker. It has no path and no reference value."""

from __future__ import annotations

from typing import Any, NamedTuple

from milp_sched.bench.variants import Variant

Outcome = dict[str, Any]
"""The fields of a run's record, with the JSON text of the whole result under `result`."""


class Task(NamedTuple):
    """One run, with all that a worker needs for it.

    Attributes:
        key: The instance's key, the variant's label and the seed.
        problem: The problem's name.
        instance: The instance, pickled, so that no run gains from what an earlier one has cached on it.
        variant: The method and its settings.
        warm_start: A heuristic's name, "none", None, or the rows of a schedule.
        seconds: The time limit.
        grace: How many seconds after its limit the run is taken to hang.
        rules: The user's rules, each as "package.module:function".
    """

    key: tuple[str, str, int]
    problem: str
    instance: bytes
    variant: Variant
    warm_start: Any
    seconds: float
    grace: float
    rules: tuple[str, ...] = ()
