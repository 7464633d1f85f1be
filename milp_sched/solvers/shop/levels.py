"""A shop's levels, one after another."""

from __future__ import annotations

from collections.abc import Callable

from milp_sched.problems.shop.rates import level_step
from milp_sched.run import Run
from milp_sched.run.levels import by_levels
from milp_sched.solvers.shop.quick import quick_bound


def for_each_level(run: Run, solve: Callable[[Run, bool], object]) -> None:
    """`solve` also learns whether the levels before are proven. Each starts from its quick bound."""

    def bounded(level: Run, proven: bool) -> None:
        if level.ledger.caps:
            quick_bound(level)
        if not level.done:
            solve(level, proven)

    by_levels(run, [level_step(run.instance, level) for level in range(len(run.instance.levels))], bounded)
