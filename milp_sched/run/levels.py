"""An objective in levels. Each later level has its own ledger, so any method can work on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from milp_sched.problems.base import Verdict
from milp_sched.run.context import Run
from milp_sched.run.ledger import Ledger

FIRST_SHARE, PROVEN_SHARE = 0.93, 0.7
"""Of the time that is left, the most for the first level, and for a later one after proven ones."""


class LevelLedger(Ledger):
    """For the schedules within `caps` at the levels before. All offers reach the main ledger."""

    def __init__(self, main: Ledger, level: int, step: Fraction) -> None:
        assert main.best is not None
        super().__init__(main.instance, main.target_gap)
        self.main, self.step, self.lock = main, step, main.lock
        self.stats, self.notes, self.prepared = main.stats, main.notes, main.prepared
        self.caps = main.best.verdict.levels[:level]
        self.consider(main.best.plan, main.best.verdict, ties=False, rough=False)

    def consider(self, plan: Any, verdict: Verdict, ties: bool, rough: bool) -> bool:
        self.main.consider(plan, verdict, ties, rough)
        if verdict.violations or not self.covers(verdict):
            return False
        value, *later = verdict.levels[len(self.caps) :]
        return super().consider(
            plan, replace(verdict, objective=value, later_levels=tuple(later)), ties, rough
        )


def by_levels(run: Run, steps: list[Fraction], solve: Callable[[Run, bool], object]) -> None:
    """Call `solve` for each level in turn, with whether all before it are proven. `steps` has their steps."""
    timed, proven = run.iterations is None, True
    run.ledger.later.clear()
    for level, step in enumerate(steps):
        if level and run.best is None:
            solve(run, True)  # no schedule yet, so the time that was kept for the later levels is free
        if level and (run.best is None or run.stops[0].is_set()):
            return
        left = len(steps) - level
        share = (
            1
            if left == 1 or not timed
            else FIRST_SHARE
            if not level
            else PROVEN_SHARE
            if proven
            else 1 / left
        )
        ledger = LevelLedger(run.ledger, level, step) if level else run.ledger
        run.ledger.later += [ledger] * (level > 0)
        solve(run.phase(share * run.remaining, ledger=ledger), proven)
        proven &= ledger.closed
