"""`auto` for the makespan problem: the proof on one thread, and ever longer searches on the others.

A small instance goes straight to dynamic programming. Any other opens with a short annealing, since a proof
is much quicker from a good schedule. `choose_strategy` says which moves and which proof follow. At the end a
short pass lowers the total setup without raising the makespan.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from milp_sched.engine.portfolio import opening, prove_and_search
from milp_sched.heuristics.makespan.params import MoveChoice, choose_moves, dives_lead
from milp_sched.heuristics.makespan.search import anneal, dive_a_while, may_dive, reduce_setups
from milp_sched.problems.makespan.data import MakespanInstance
from milp_sched.run import Run
from milp_sched.run.strategy import Strategy
from milp_sched.solvers.makespan.choice import ProofChoice, choose_proof
from milp_sched.solvers.makespan.exact import prove


@dataclass(frozen=True)
class RecipeParams:
    """How `auto` shares its time between search and proof."""

    opening_share: float = 0.05
    """The most of the time limit that the first annealing takes."""
    opening_seconds: float = 10.0
    """The most seconds that it takes."""
    effort: int = 20
    """The most iterations that it makes, for each pair of jobs."""
    effort_growth: int = 3
    """Each later round is so many times as long. Short ones find an easy optimum early, for the proof."""
    growing_rounds: int = 20
    """The rounds stop growing after so many."""
    proof_share_alone: float = 0.6
    """The proof's share of the time if there is only one thread."""
    diving_round: int = 2
    """The round in which the search may dive in the set-partitioning LP instead of annealing."""
    diving_above_jobs: int = 120
    """Up to so many jobs a proof is likely, and dives beside it would only slow it."""


PARAMS = RecipeParams()


class Choice(NamedTuple):
    """What `auto` runs on an instance."""

    moves: MoveChoice | None
    """The annealing's moves, or None if the proof needs no search."""
    dives: bool
    """Whether one round of the search is given to dives."""
    proof: ProofChoice
    strategy: Strategy
    """The same in words, for the result."""


def choose_strategy(instance: MakespanInstance, known_makespan: int, allow_dives: bool = True) -> Choice:
    """Choose the search and the proof for an instance.

    Args:
        instance: The instance.
        known_makespan: The best makespan so far, in ticks. It tells how large a proof's tables would be.
        allow_dives: Whether the settings and the time allow dives.

    Returns:
        What to run, and why.
    """
    proof = choose_proof(instance.ticks, known_makespan, patient=False)
    if proof.name == "subsets":
        strategy = Strategy(search="none", proof=proof.name, reason=proof.reason)
        return Choice(moves=None, dives=False, proof=proof, strategy=strategy)
    moves = choose_moves(instance.ticks)
    dives = allow_dives and len(instance.jobs) > PARAMS.diving_above_jobs and dives_lead(instance.ticks)
    reasons = [moves.reason, proof.reason]
    if dives:
        reasons.append(
            f"The machines are short, and above {PARAMS.diving_above_jobs} jobs a proof is unlikely, so the "
            "search also dives in the set-partitioning LP if its rounds get that far."
        )
    strategy = Strategy(search=moves.name, proof=proof.name, reason=" ".join(reasons))
    return Choice(moves=moves, dives=dives, proof=proof, strategy=strategy)


def auto(run: Run) -> None:
    """Search and prove until the gap is closed or the time is up, and record the strategy in `run`."""
    choice = _choose(run)
    if choice.moves is None:
        prove(run, choice.proof)
    elif not run.done:
        first = opening(run, share=PARAMS.opening_share, longest=PARAMS.opening_seconds, effort=PARAMS.effort)
        anneal(first, choice.moves)
        # A shorter makespan makes the tables smaller, which can bring a better proof within reach.
        choice = _choose(run)
        prove_and_search(
            run,
            partial(prove, choice=choice.proof),
            partial(_search_round, choice),
            provers=1,
            share_alone=PARAMS.proof_share_alone,
        )
    reduce_setups(run)


def _choose(run: Run) -> Choice:
    """Choose for the run as it stands, and record the choice."""
    choice = choose_strategy(run.instance, run.best_steps(), allow_dives=may_dive(run))
    run.record(choice.strategy)
    return choice


def _search_round(choice: Choice, run: Run, number: int) -> None:
    """Make round `number` of the search beside the proof."""
    assert choice.moves is not None
    if choice.dives and number == PARAMS.diving_round and may_dive(run):
        dive_a_while(run, choice.moves)
    else:
        effort = PARAMS.effort * PARAMS.effort_growth ** min(number, PARAMS.growing_rounds)
        anneal(run.phase(most_iterations=effort * len(run.instance.jobs) ** 2), choice.moves)
