"""`auto` for the burn-in problem: a short search, then the proof beside a long one."""

from __future__ import annotations

from functools import partial

from milp_sched.heuristics.burn_in.search import search, search_on_thread
from milp_sched.run import Run
from milp_sched.solvers.burn_in import subsets
from milp_sched.solvers.burn_in.exact import exact
from milp_sched.solvers.burn_in.quick import advise

OPENING_SHARE = 0.1
OPENING_ITERATIONS = 1000
"""Times the square of the number of jobs."""
LONE_PROOF_SHARE = 0.4
"""With one thread, the proof's share of the time, unless the instance is small enough to expect a proof."""


def auto(run: Run) -> None:
    if run.ledger.infeasible:
        return
    most = OPENING_ITERATIONS * len(run.instance.jobs) ** 2
    if run.iterations is None:
        search(run.phase(OPENING_SHARE * run.remaining, most_iterations=most), final=False)
    else:
        search(run, final=False)
    if run.done:
        advise(run)
        return
    if run.iterations is not None:
        exact(run)
    elif run.threads == 1:
        share = 0.9 if subsets.suits(run.instance) else LONE_PROOF_SHARE
        _prove_then_search(run, share * run.remaining, 1)
    else:
        provers = run.threads // 2
        searches = (
            partial(search_on_thread, run, run.threads + stream) for stream in range(provers, run.threads)
        )
        run.parallel(partial(_prove_then_search, run, run.remaining, provers), *searches)
    advise(run)


def _prove_then_search(run: Run, seconds: float, threads: int) -> None:
    exact(run.phase(seconds, threads=threads), final=False)
    if not run.done:
        run.parallel(*(partial(search_on_thread, run, run.threads + stream) for stream in range(threads)))
