"""A bound that takes a moment, and the plain reasons why jobs cannot all fit."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.numbers import Ints, plain
from milp_sched.run import Run, constructed
from milp_sched.solvers.burn_in.lagrange import rough_bound, usable_times

ADVICE = "Set unscheduled_penalty to let jobs be left out, or add capacity."
REQUIRED_ADVICE = "unscheduled_penalty does not apply to required jobs: add capacity, or require fewer."
MOST_NAMED = 5


def quick_bound(run: Run) -> None:
    instance, data = run.instance, run.instance.arrays
    for reason in _reasons(instance):
        run.prove_infeasible(reason)
    if run.ledger.infeasible:
        advise(run)
        return
    if names := _names(instance, np.flatnonzero(~data.fits.any(axis=1))):
        run.note(f"Left out, as no line-day has room for them even alone: {names}.")
    longest = least_times(data)[np.isinf(data.penalty)].max(initial=0)
    run.prove(Fraction(data.tick_cost * longest * (1 - 1e-12)))
    rough_bound(run)


def advise(run: Run) -> None:
    """Where a method ends with no schedule, say what the planner can do."""
    if run.best is None and (run.ledger.infeasible or (run.remaining == 0 and not run.once(constructed))):
        finding = "The jobs cannot all fit." if run.ledger.infeasible else "No way to fit all jobs was found."
        run.note(f"{finding} {ADVICE if run.instance.unscheduled_penalty is None else REQUIRED_ADVICE}")


def least_times(data: BurnInArrays) -> Ints:
    """By job; 0 for one that fits nowhere."""
    return np.nan_to_num(usable_times(data).min(axis=0), posinf=0).astype(np.int64)


def _names(instance: BurnInInstance, jobs: Ints) -> str:
    names = ", ".join(repr(instance.jobs[job].name) for job in jobs[:MOST_NAMED])
    return names + (f" and {len(jobs) - MOST_NAMED} more" if len(jobs) > MOST_NAMED else "")


def _reasons(instance: BurnInInstance) -> Iterator[str]:
    data = instance.arrays
    required = np.isinf(data.penalty)
    homeless = np.flatnonzero(required & ~data.fits.any(axis=1))
    for job in (instance.jobs[index] for index in homeless[:MOST_NAMED]):
        cause = (
            f"it is released on day {job.release_day}, after the last day"
            if job.release_day > instance.days
            else f"it takes at least {min(filter(None, job.processing))} hours, which with its release and "
            "setup is past the capacity of every line that may run it"
        )
        yield f"Job {job.name!r} fits no line-day: {cause}."
    if len(homeless) > MOST_NAMED:
        yield f"{len(homeless) - MOST_NAMED} more jobs fit no line-day."
    usable = np.isfinite(usable_times(data))
    yield from _overload(instance, required, data.total_capacity, "The jobs")
    for line, name in enumerate(instance.machines if data.lines > 1 else ()):
        bound_to_it = required & usable[line] & (usable.sum(axis=0) == 1)
        if bound_to_it.any():
            hours = data.capacity[line :: data.lines]
            yield from _overload(instance, bound_to_it, hours, f"The jobs that only {name!r} can run")


def _overload(instance: BurnInInstance, jobs: np.ndarray, hours: Ints, subject: str) -> Iterator[str]:
    """The first day from which `jobs` need more than the `hours` of the days that are left."""
    data = instance.arrays
    times = least_times(data) * jobs
    for day in range(instance.days):
        need, have = int(times[data.release_day >= day].sum()), sum(hours[day:].tolist())
        if need > have:
            since = f" from day {day + 1} on" if day else ""
            yield (
                f"{subject} need at least {plain(need * instance.tick)} hours{since}, "
                f"which exceeds the capacity of {plain(have * instance.tick)}."
            )
            return
