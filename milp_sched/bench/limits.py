"""Time limits: plain seconds, or a rule of the papers that grows with the instance."""

from __future__ import annotations

import math
from collections.abc import Callable

from milp_sched.errors import InputError

_RULES: dict[str, Callable[[int, int], float]] = {
    "": lambda jobs, machines: 1,
    "vallada": lambda jobs, machines: jobs * machines / 2 / 1000,
    "per-job": lambda jobs, machines: jobs,
}


def normal_limit(text: str) -> str:
    """The one spelling of a limit, so that `10` and `10.0` are the same setting."""
    rule, factor = _parse(text)
    return f"{rule}:{factor:.12g}".lstrip(":")


def seconds_for(limit: str, jobs: int, machines: int) -> float:
    rule, factor = _parse(limit)
    return factor * _RULES[rule](jobs, machines)


def _parse(text: str) -> tuple[str, float]:
    rule, _, number = text.strip().lower().rpartition(":")
    try:
        factor = float(number)
    except ValueError:
        factor = math.nan
    if rule not in _RULES or not factor >= 0:
        raise InputError(f"time limit: must be seconds, vallada:T or per-job:F, not {text!r}")
    return rule, factor
