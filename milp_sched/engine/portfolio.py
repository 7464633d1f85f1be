"""How `auto` shares time and threads between search and proof.

Each problem's recipe (in `recipes`) opens with a short search, since a proof is much quicker from a good
schedule. Then the proof runs beside a long search. They work together only through the ledger: the proof
prunes with the search's best schedule, and both stop when the gap is closed.

With `iterations`, the opening makes exactly those and the proof follows, so nothing depends on the clock.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

from milp_sched.engine.methods import Catalogue
from milp_sched.params import resolve_params
from milp_sched.run import Run

SEEDS_APART = 1_000
"""Added to the seed of the threads that join the search after their proof, so that they repeat no round."""


@dataclass(frozen=True)
class LeftoverParams:
    """How much time a method must leave to count as having given up. Solvers stop a little early anyway."""

    least_seconds: float = 0.25
    """The least that is worth a search."""
    least_share: float = 0.05
    """The least as a share of the time limit."""


LEFTOVER = LeftoverParams()


def opening(run: Run, share: float, longest: float, effort: int) -> Run:
    """Return the phase for the first search, which ends at the first of three limits.

    Args:
        run: The run of `auto`.
        share: The most that the search takes of the time that is left.
        longest: The most that it takes in seconds.
        effort: The most iterations that it makes, divided by the square of the number of jobs.
    """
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
    """Run a proof and a search side by side until the gap is closed or the time is up.

    Args:
        run: The run of `auto`, after its opening.
        prove: The proof. If it ends with a gap, its threads join the search.
        search: One round of the search. It is called with a phase that has a seed of its own, and with the
            round's number: 1, 2 and so on.
        provers: How many threads the proof gets. The search gets the others.
        share_alone: If that leaves the search no thread, the proof gets this share of the time, and the
            search gets the rest.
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


def search_if_given_up(run: Run, catalogue: Catalogue, method: str, params: Mapping[str, object]) -> None:
    """Give the search the time that is left, if a method has returned without a proof at some level.

    A proof gives up where an instance is too large or its numbers too fine. The gap then stays, but a better
    schedule can still narrow it. With `iterations` nothing follows, as the result must not depend on the
    clock. With no time limit, the search is as long as that for a warm start.

    Args:
        run: The run, after the method.
        catalogue: The problem's methods.
        method: The name of the method, for the note.
        params: What the user set with `--param`. The search takes those that are its own.
    """
    time_limit = run.deadline - run.ledger.started
    is_time_left = run.remaining >= max(LEFTOVER.least_seconds, LEFTOVER.least_share * time_limit)
    if not is_time_left or run.iterations is not None or run.stops[0].is_set():
        return
    if run.ledger.is_closed_at_every_level:
        return
    run.stats["search_took_over"] = True
    run.note(f"The method {method} stopped early with a gap, so the search carried on from there.")
    search = catalogue.methods["search"]
    own = {key: value for key, value in params.items() if key in search.params}
    phase = run.phase(
        seed=run.seed + 2 * SEEDS_APART,
        params=resolve_params(search.params, own, "search"),
        most_iterations=catalogue.seed_iterations(run.instance) if math.isinf(time_limit) else None,
    )
    search.load()(phase)
