"""`auto` for the makespan problem: the search and the proof, sharing one best schedule."""

from __future__ import annotations

from itertools import count

from milp_sched.heuristics.makespan.search import anneal, tidy
from milp_sched.run import Run
from milp_sched.solvers.makespan import subsets
from milp_sched.solvers.makespan.exact import exact
from milp_sched.solvers.makespan.quick import best_ticks

OPENING_SHARE = 0.05
PROOF_SHARE_ALONE = 0.6
"""With one thread, the most of the time that the proof takes."""
GROWTH = 3


def auto(run: Run) -> None:
    best_ticks(run)
    opening = 20 * len(run.instance.jobs) ** 2
    if subsets.suits(run.instance.ticks) or run.done:
        exact(run)
    elif run.iterations is not None:
        anneal(run)
        exact(run)
    else:
        anneal(run.phase(min(OPENING_SHARE * run.remaining, 10.0), most_iterations=opening))
        _search_beside_proof(run, opening)
    tidy(run)


def _search_beside_proof(run: Run, iterations: int) -> None:
    def prove_then_search() -> None:
        exact(run.phase(run.remaining * (PROOF_SHARE_ALONE if run.threads == 1 else 1), threads=1))
        _search_in_rounds(run.phase(threads=1, seed=run.seed + 1_000), iterations)

    if run.threads == 1:
        prove_then_search()
    else:
        run.parallel(
            prove_then_search, lambda: _search_in_rounds(run.phase(threads=run.threads - 1), iterations)
        )


def _search_in_rounds(run: Run, iterations: int) -> None:
    """Ever longer searches, so that an optimum that is easy to find is there early for the proof."""
    for turn in count(1):
        if run.done:
            return
        anneal(run.phase(seed=run.seed + turn, most_iterations=iterations * GROWTH ** min(turn, 20)))
