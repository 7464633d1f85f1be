"""A first schedule and a first bound, in a moment at any size and with nothing to compile."""

from __future__ import annotations

import numpy as np

from milp_sched.problems.cost.data import Tariff
from milp_sched.problems.numbers import Ints
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run

QUEUE = 3
"""How many later jobs the greedy rule expects a job to delay."""


def quick_bound(run: Run) -> None:
    run.prove(run.once(least_steps) * run.instance.step)


def least_steps(run: Run) -> int:
    """The cost if every job ran on its fastest machine as soon as it arrived."""
    tariff = run.instance.tariff
    times = shortest_times(tariff).tolist()
    return sum(exact_cost(tariff, job, time, int(tariff.release[job])) for job, time in enumerate(times))


def shortest_times(tariff: Tariff) -> Ints:
    return np.where(tariff.processing > 0, tariff.processing, tariff.processing.max()).min(axis=0)


def exact_cost(tariff: Tariff, job: int, time: int, start: int) -> int:
    """What `job` costs if it runs for `time` from `start`."""
    return (
        int(tariff.handling[job]) * time
        + int(tariff.waiting[job]) * (start - int(tariff.release[job]))
        + int(tariff.late[job]) * max(0, start + time - int(tariff.due[job]))
    )


def best_plan(run: Run) -> Sequences:
    """The best schedule so far; a greedy one is offered if there is none."""
    if run.best is None:
        run.offer(_greedy(run.instance.tariff))
    assert run.best is not None
    return run.best.plan


def best_steps(run: Run) -> int:
    """The cost of `best_plan`."""
    best_plan(run)
    return int((run.ledger.objective or 0) / run.instance.step)


def _greedy(tariff: Tariff) -> Sequences:
    """In order of arrival, each job goes where it costs least, counting the delay to the queue behind it."""
    plan: Sequences = [[] for _ in tariff.processing]
    free = np.zeros(len(plan))
    times = tariff.processing.T
    barred = np.where(tariff.processing > 0, 0.0, np.inf).T
    rate = tariff.handling + QUEUE * np.mean(tariff.waiting + tariff.late)
    for job in np.argsort(tariff.release, kind="stable").tolist():
        time, start = times[job], np.maximum(free, tariff.release[job])
        cost = tariff.waiting[job] * start + tariff.late[job] * np.maximum(start + time - tariff.due[job], 0)
        machine = int((cost + rate[job] * time + barred[job]).argmin())
        plan[machine].append(job)
        free[machine] = start[machine] + time[machine]
    return plan
