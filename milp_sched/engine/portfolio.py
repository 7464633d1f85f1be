"""How `auto` shares time and threads between search and proof. They share schedules and bounds in the ledger.

A recipe opens with a short search, and then runs its proof beside a long one. With `iterations` the
opening makes exactly those and the proof follows, so that nothing depends on the clock.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

from milp_sched.run import Run

SEEDS_APART = 1_000


def opening(run: Run, share: float, longest: float, effort: int) -> Run:
    """The first search's phase: a `share` of the time, or `effort` iterations for each pair of jobs."""
    if run.iterations is not None:
        return run
    most = effort * len(run.instance.jobs) ** 2
    return run.phase(min(share * run.remaining, longest), most_iterations=most)


def prove_and_search(
    run: Run,
    prove: Callable[[Run], object],
    search: Callable[[Run, int], object],
    provers: int,
    share_alone: float,
) -> None:
    """`prove` gets `provers` threads, and they join the search if it ends with a gap.

    With no thread to spare, it gets `share_alone` of the time and the search gets the rest. `search` is
    called for round 1, 2 and so on, each with a seed of its own.
    """

    def search_in_rounds(threads: int, seed: int) -> None:
        for turn in count(1):
            if run.done:
                return
            search(run.phase(threads=threads, seed=seed + turn), turn)

    def prove_then_search(share: float) -> None:
        prove(run.phase(share * run.remaining, threads=provers))
        search_in_rounds(provers, run.seed + SEEDS_APART)

    provers = max(1, min(provers, run.threads))
    if run.done:
        return
    if run.iterations is not None:
        prove(run)
    elif provers == run.threads:
        prove_then_search(share_alone)
    else:
        run.parallel(lambda: prove_then_search(1), lambda: search_in_rounds(run.threads - provers, run.seed))
