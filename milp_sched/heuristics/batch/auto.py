"""`auto`: a short search, then search and proof side by side."""

from __future__ import annotations

from itertools import count

from milp_sched.heuristics.batch.archive import Archive, publish
from milp_sched.heuristics.batch.search import explore
from milp_sched.run import Run
from milp_sched.solvers.batch.exact import exact

OPENING_SHARE = 0.12
LONGEST_ROUND = 120.0
"""Seconds. A longer run anneals several times."""


def auto(run: Run) -> None:
    opening = run.phase(
        min(OPENING_SHARE * run.remaining, 30.0), most_iterations=300 * len(run.instance.jobs) ** 2
    )
    archives = explore(opening if run.iterations is None else run)
    publish(run, *archives)
    if run.done:
        return
    if run.iterations is not None:
        exact(run)
    elif run.threads == 1:
        exact(run.phase(0.6 * run.remaining))
        _keep_searching(run, archives)
    else:
        provers = run.threads // 2
        run.parallel(
            lambda: _keep_searching(run.phase(threads=run.threads - provers), archives),
            lambda: exact(run.phase(threads=provers)),
        )
    publish(run, *archives)


def _keep_searching(run: Run, archives: list[Archive]) -> None:
    for stream in count(1024, 1024):
        if run.done:
            return
        archives += explore(run.phase(LONGEST_ROUND), stream)
