"""`auto` for the batch problem: half the threads prove, and half anneal and fill the archive."""

from __future__ import annotations

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.batch.archive import publish
from milp_sched.heuristics.batch.search import explore
from milp_sched.run import Run
from milp_sched.solvers.batch.exact import exact

LONGEST_ROUND = 120.0
"""Seconds. A longer run anneals several times."""


def auto(run: Run) -> None:
    archives = explore(opening(run, share=0.12, longest=30, effort=300))
    publish(run, *archives)
    if not run.done:
        prove_and_search(
            run,
            exact,
            lambda phase, turn: archives.extend(explore(phase.phase(LONGEST_ROUND))),
            run.threads // 2,
            0.6,
        )
        publish(run, *archives)
