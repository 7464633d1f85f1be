"""Lexicographic optimisation: an objective in levels, where each level only breaks the ties of those before.

The levels are solved in turn. Each later one is a problem of its own, in which the earlier levels are capped
at the values of the best schedule. It has its own ledger, so any method can work on it unchanged.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from milp_sched.problems.base import Verdict
from milp_sched.run.context import Run
from milp_sched.run.ledger import Ledger


@dataclass(frozen=True)
class LevelTimeParams:
    """The most that a level may take of the time that is left. The last level may take all of it."""

    first_share: float = 0.93
    """For the first level, which matters far more than the others."""
    share_after_proofs: float = 0.7
    """For a later level if all before it are proven. Otherwise the levels left have equal shares."""


LEVEL_TIME = LevelTimeParams()


class LevelLedger(Ledger):
    """The ledger of a later level, for schedules within `caps`. Every offer also reaches the main ledger."""

    def __init__(self, main: Ledger, level: int, step: Fraction) -> None:
        assert main.best is not None
        super().__init__(main.instance, main.target_gap)
        self.main = main
        self.step = step
        self.lock = main.lock
        self.stats = main.stats
        self.notes = main.notes
        self.prepared = main.prepared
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
    """Solve each level in turn.

    Args:
        run: The run, whose ledger is that of the first level.
        steps: For each level, the unit of which all its values are multiples.
        solve: Called with each level's run, and with whether all levels before it are proven.
    """
    all_proven = True
    known = list(run.ledger.later)
    run.ledger.later.clear()
    for level, step in enumerate(steps):
        ledger = run.ledger
        if level > 0:
            if run.best is None:
                solve(run, True)  # no schedule yet, so the time that was kept for the later levels is free
            if run.best is None or run.stops[0].is_set():
                return
            ledger = LevelLedger(run.ledger, level, step)
            run.ledger.later.append(ledger)
            _keep_bound(ledger, known)
        share = _time_share(level, len(steps), all_proven) if run.iterations is None else 1
        solve(run.phase(share * run.remaining, ledger=ledger), all_proven)
        all_proven &= ledger.closed


def _keep_bound(ledger: Ledger, known: list[Ledger]) -> None:
    """Take over the bound that an earlier method of the solve proved for this level, under the same caps."""
    for earlier in known:
        if earlier.caps == ledger.caps and earlier.bound is not None:
            ledger.prove(earlier.bound)


def _time_share(level: int, levels: int, all_proven: bool) -> float:
    if level == levels - 1:
        return 1
    if level == 0:
        return LEVEL_TIME.first_share
    return LEVEL_TIME.share_after_proofs if all_proven else 1 / (levels - level)
