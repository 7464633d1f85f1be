"""Why there is no schedule: jobs that have none even by themselves, of which none can be dropped.

This is the deletion filter (Chinneck and Dravnieks, 1991), on ever smaller groups. Where a job can shorten
the setup between two others, dropping it is no relaxation, so single jobs are tried until none goes.
"""

from __future__ import annotations

from dataclasses import replace

from milp_sched.engine.methods import get_catalogue
from milp_sched.problems.parts import part_of
from milp_sched.run import Ledger, Run, constructed

TRIAL_SHARE = 0.2
"""The most of the time that is left for one trial."""


def find_conflict(run: Run) -> None:
    """For a run that is proven infeasible. The ledger always holds the smallest conflict so far."""
    ledger, instance = run.ledger, run.instance
    if (explain := ledger.problem.explain) is None:
        return

    def keep(jobs: list[int]) -> list[int]:
        ledger.conflict = [instance.jobs[job].name for job in jobs]
        return jobs

    jobs = keep(list(range(len(instance.jobs))))
    if ledger.suspects and _has_schedule(run, ledger.suspects) is False:
        jobs = keep(sorted(ledger.suspects))
    size, is_least = len(jobs), len(jobs) == 1
    while not is_least:
        size, before, answers = max(1, min(size, len(jobs)) // 2), jobs, set()
        for first in range(0, len(before), size):
            group = set(before[first : first + size])
            rest = [job for job in jobs if job not in group]
            answers.add(answer := not rest or _has_schedule(run, rest))
            jobs = keep(rest) if answer is False else jobs
        if size == 1 and False not in answers:
            is_least = None not in answers
            break
    ledger.notes.insert(0, explain(part_of(instance, jobs)))  # any advice stays last
    if not is_least:
        run.note("There was no time to show that each job of the conflict is needed for it.")


def _has_schedule(run: Run, jobs: list[int]) -> bool | None:
    """None if that is not found out."""
    if not run.remaining or run.stops[0].is_set():
        return None
    ledger = Ledger(part_of(run.instance, jobs), gap=1)
    trial = replace(run, ledger=ledger, iterations=None, params={}).phase(TRIAL_SHARE * run.remaining)
    if trial.once(constructed) is not None:
        return True
    for name in ("quick", "auto"):
        if not ledger.closed:
            get_catalogue(run.instance.problem).bounds[name].load()(trial)
    return False if ledger.infeasible else ledger.best and True
