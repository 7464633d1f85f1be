"""A lower bound for burn-in that takes a moment at any size, and the plain reasons why jobs cannot all fit.

The bound is the greater of two:

- alpha times the shortest processing time of any one job that must be placed, since its day ends no sooner;
- the Lagrangian bound of `lagrange`, after a few subgradient steps.

The instance is infeasible if a job that must be placed fits no line on any day. It is also infeasible if,
from some day on, such jobs need more hours than all lines have, or than the one line has that can run them.
These tests give each job its shortest processing time and no setup.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from milp_sched.problems.burn_in.arrays import least_times, usable_times
from milp_sched.problems.burn_in.data import BurnInInstance
from milp_sched.problems.numbers import Ints, plain
from milp_sched.run import Run, constructed
from milp_sched.solvers.burn_in.lagrange import rough_bound

ADVICE = "Set unscheduled_penalty to let jobs be left out, or add capacity."
REQUIRED_ADVICE = "unscheduled_penalty does not apply to required jobs: add capacity, or require fewer."
MOST_NAMED = 5
"""The most jobs that a note names."""


def quick_bound(run: Run) -> None:
    """Prove the quick bound, or prove that the jobs cannot all fit.

    Args:
        run: A run on a burn-in instance. Its ledger receives the bound, or the reasons for infeasibility.
    """
    instance = run.instance
    data = instance.arrays
    for reason in _reasons_for_infeasibility(instance):
        run.prove_infeasible(reason)
    if run.ledger.infeasible:
        advise(run)
        return
    if names := _names(instance, np.flatnonzero(~data.fits.any(axis=1))):
        run.note(f"Left out, as no line-day has room for them even alone: {names}.")
    longest = least_times(data)[np.isinf(data.penalty)].max(initial=0)
    # The last factor covers the rounding error of the product.
    run.prove(Fraction(data.tick_cost * longest * (1 - 1e-12)))
    rough_bound(run)


def advise(run: Run) -> None:
    """Note what the planner can do, if the instance is infeasible or the time is up with no schedule.

    Args:
        run: A run whose method has ended.
    """
    if run.best is None and (run.ledger.infeasible or (run.remaining == 0 and not run.once(constructed))):
        finding = "The jobs cannot all fit." if run.ledger.infeasible else "No way to fit all jobs was found."
        run.note(f"{finding} {ADVICE if run.instance.unscheduled_penalty is None else REQUIRED_ADVICE}")


def _names(instance: BurnInInstance, jobs: Ints) -> str:
    """Return the names of the first few jobs, and the number of the others, for a note."""
    names = ", ".join(repr(instance.jobs[job].name) for job in jobs[:MOST_NAMED])
    return names + (f" and {len(jobs) - MOST_NAMED} more" if len(jobs) > MOST_NAMED else "")


def _reasons_for_infeasibility(instance: BurnInInstance) -> Iterator[str]:
    """Yield a sentence for each test that the instance fails."""
    data = instance.arrays
    required = np.isinf(data.penalty)
    unplaceable = np.flatnonzero(required & ~data.fits.any(axis=1))
    for job in (instance.jobs[index] for index in unplaceable[:MOST_NAMED]):
        cause = (
            f"it is released on day {job.release_day}, after the last day"
            if job.release_day > instance.days
            else f"it takes at least {min(filter(None, job.processing))} hours, which with its release and "
            "setup is past the capacity of every line that may run it"
        )
        yield f"Job {job.name!r} fits no line-day: {cause}."
    if len(unplaceable) > MOST_NAMED:
        yield f"{len(unplaceable) - MOST_NAMED} more jobs fit no line-day."
    usable = np.isfinite(usable_times(data))
    yield from _overload(instance, required, data.total_capacity, "The jobs")
    for line, name in enumerate(instance.machines if data.lines > 1 else ()):
        bound_to_it = required & usable[line] & (usable.sum(axis=0) == 1)
        if bound_to_it.any():
            hours = data.capacity[line :: data.lines]
            yield from _overload(instance, bound_to_it, hours, f"The jobs that only {name!r} can run")


def _overload(instance: BurnInInstance, jobs: np.ndarray, hours: Ints, subject: str) -> Iterator[str]:
    """Yield a sentence on the first day from which some jobs need more hours than are left, if there is one.

    `jobs` marks those jobs, `hours` is the capacity by day, and `subject` names the jobs in the sentence.
    """
    data = instance.arrays
    times = np.where(jobs, least_times(data), 0)
    for day in range(instance.days):
        need = int(times[data.release_day >= day].sum())
        have = sum(hours[day:].tolist())
        if need > have:
            since = f" from day {day + 1} on" if day else ""
            yield (
                f"{subject} need at least {plain(need * instance.tick)} hours{since}, "
                f"which exceeds the capacity of {plain(have * instance.tick)}."
            )
            return
