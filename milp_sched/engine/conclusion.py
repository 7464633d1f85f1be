"""Turns the ledger of a solve into the `Result` that the user gets."""

from __future__ import annotations

import math
from copy import deepcopy
from dataclasses import asdict
from fractions import Fraction
from itertools import zip_longest
from typing import Any

from milp_sched.result import Result, relative_gap
from milp_sched.run import Run, clock


def _with_level_bounds(details: dict[str, Any], bounds: list[float | None]) -> dict[str, Any]:
    """Return the checker's details with the bound of each level of the objective filled in."""
    if "levels" not in details or "own_objective" in details:
        return details
    levels = [{**level, "bound": bound} for level, bound in zip_longest(details["levels"], bounds)]
    return {**details, "levels": levels}


def _note_if_never_begun(run: Run, method: str, is_heuristic: bool) -> None:
    """For a run that the time limit ended. The note goes first, as it explains all the others."""
    if method == "quick" or run.startup.has_begun(run.deadline, is_heuristic):
        return
    with run.ledger.lock:
        run.stats["never_began"] = True
        run.ledger.notes.insert(
            0,
            f"The method {method} never began, as loading and preparing used up the time limit. "
            "So this result says nothing about it; give it more time.",
        )


def conclude(run: Run, method: str, interrupted: bool, is_heuristic: bool = False) -> Result:
    """Return the result as the ledger stands. A method that was left behind can no longer change it.

    Args:
        run: The run, after `supervise`.
        method: The method's name, for the result.
        interrupted: Whether Ctrl-C ended the run.
        is_heuristic: Whether the method's work is iterations, so that without any it never began.
    """
    from milp_sched.problems.numbers import plain

    def shown(value: Fraction | None) -> float | None:
        return None if value is None else plain(value)

    ledger = run.ledger
    if not ledger.closed and run.remaining == 0:
        _note_if_never_begun(run, method, is_heuristic)
        if run.iterations is not None:
            run.note(
                "The time limit ended the run, so the same seed and iterations may give another schedule."
            )
    with ledger.lock:
        verdict = ledger.best.verdict if ledger.best else None
        bound = None if ledger.infeasible else ledger.bound
        shown_bound = shown(bound)
        # A bound that differs from the objective must not look equal to it as a float.
        if shown_bound is not None and bound != ledger.objective and shown_bound == shown(ledger.objective):
            shown_bound = math.nextafter(
                shown_bound, math.inf if (bound or 0) > (ledger.objective or 0) else -math.inf
            )
        level_bounds = [shown_bound, *map(shown, ledger.later_bounds)]
        details = _with_level_bounds(verdict.details, level_bounds) if verdict else {}
        if ledger.strategy is not None:
            details = {**details, "strategy": asdict(ledger.strategy)}
        return Result(
            problem=ledger.problem.name,
            instance=run.instance.name,
            unit=run.instance.unit,
            origin=run.instance.origin,
            status=ledger.status,
            objective=shown(ledger.objective),
            bound=shown_bound,
            gap=relative_gap(ledger.objective, bound),
            method=method,
            seed=run.seed,
            seconds=round(clock.now() - ledger.started, 3),
            interrupted=interrupted,
            schedule=run.instance.with_info(verdict.rows) if verdict else [],
            unscheduled=verdict.unscheduled if verdict else [],
            conflict=ledger.conflict if ledger.infeasible else None,
            details=details,
            stats=deepcopy(dict(ledger.stats)),
            notes=list(ledger.notes),
            history=[[round(at, 3), shown(best), shown(proven)] for at, best, proven in ledger.history],
        )
