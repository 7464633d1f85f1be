"""`auto`: a short search, then search and proof side by side."""

from __future__ import annotations

import math
from itertools import count

from milp_sched.heuristics.batch.archive import Archive, publish
from milp_sched.heuristics.batch.search import explore
from milp_sched.run import Run
from milp_sched.solvers.batch.exact import exact

OPENING_SHARE = 0.12
PROOF_SHARE = 0.6
"""Of the time, where one thread must both prove and search."""
STREAMS = 1024
"""Random streams set aside for the threads of one round."""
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
        _prove_then_search(run, PROOF_SHARE * run.remaining, archives)
    else:
        provers = run.threads // 2
        run.parallel(
            lambda: _keep_searching(run.phase(threads=run.threads - provers), archives, STREAMS),
            lambda: _prove_then_search(run.phase(threads=provers), math.inf, archives),
        )
    publish(run, *archives)


def _prove_then_search(run: Run, seconds: float, archives: list[Archive]) -> None:
    exact(run.phase(seconds))
    _keep_searching(run, archives, 2 * STREAMS)


def _keep_searching(run: Run, archives: list[Archive], first_stream: int) -> None:
    for stream in count(first_stream, 2 * STREAMS):
        if run.done:
            return
        archives += explore(run.phase(LONGEST_ROUND), stream)
