"""Why there is no schedule: some jobs that have none even by themselves, and of which none can be dropped.

This is the deletion filter (Chinneck and Dravnieks, 1991). It drops a group of jobs, solves the instance of
the rest, and keeps that smaller instance if it is still infeasible. The groups begin as halves and end as
single jobs. Where a job can shorten the setup between two others, dropping it is no relaxation, so single
jobs are tried until none goes.

For the same reason, dropping a job could make a forbidden changeover look like the cause when it is not. So
the filter works without such rules if the instance is infeasible even then.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from milp_sched.engine.methods import get_catalogue
from milp_sched.problems.parts import part_of
from milp_sched.run import Ledger, Run, constructed

TRIAL_SHARE = 0.2
"""The most of the time that is left for one trial."""


def find_conflict(run: Run) -> None:
    """Name a conflict in the ledger of a run that is proven infeasible, and explain it in a note.

    The ledger always holds the smallest conflict so far, so the search may be stopped at any time.
    """
    ledger = run.ledger
    instance = run.instance
    if (explain := ledger.problem.explain) is None:
        return

    def keep(jobs: list[int]) -> list[int]:
        ledger.conflict = [instance.jobs[job].name for job in jobs]
        return jobs

    jobs = keep(list(range(len(instance.jobs))))
    lenient = ledger.problem.with_any_sequence(instance)
    if lenient is not instance and _has_schedule(run, lenient) is False:
        instance = lenient
    if ledger.suspects and _has_schedule(run, part_of(instance, ledger.suspects)) is False:
        jobs = keep(sorted(ledger.suspects))

    size = len(jobs)
    is_least = len(jobs) == 1
    while not is_least:
        size = max(1, min(size, len(jobs)) // 2)
        groups = [set(jobs[first : first + size]) for first in range(0, len(jobs), size)]
        answers = set()
        for group in groups:
            rest = [job for job in jobs if job not in group]
            if not rest:
                continue
            answer = _has_schedule(run, part_of(instance, rest)) if _has_time(run) else None
            answers.add(answer)
            if answer is False:
                jobs = keep(rest)
        if size == 1 and False not in answers:
            is_least = None not in answers
            break
    ledger.notes.insert(0, explain(part_of(instance, jobs)))  # any advice stays last
    if not is_least:
        run.note("There was no time to show that each job of the conflict is needed for it.")


def _has_time(run: Run) -> bool:
    return run.remaining > 0 and not run.stops[0].is_set()


def _has_schedule(run: Run, instance: Any) -> bool | None:
    """Return whether an instance has a schedule, or None if a share of the run's time does not tell."""
    ledger = Ledger(instance, gap=1)
    trial = replace(run, ledger=ledger, iterations=None, params={}).phase(TRIAL_SHARE * run.remaining)
    if trial.once(constructed) is not None:
        return True
    for name in ("quick", "auto"):
        if not ledger.closed:
            get_catalogue(instance.problem).bounds[name].load()(trial)
    if ledger.infeasible:
        return False
    return None if ledger.best is None else True
