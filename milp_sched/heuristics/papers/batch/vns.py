"""Variable neighbourhood search (Mladenović and Hansen, 1997): Algorithm 1 in the batch thesis (2017).

The search stands on no single schedule, but on the archive of those that trade profit against total duration.
It begins with some random sequences of batches. By the thesis's section 3.3, an iteration

1. draws a member of the archive, and *shakes* it by one random move of a random kind (`moves.py`);
2. lists the whole neighbourhood of the result under that kind of move, or under another if that is empty;
3. repairs each neighbour, and offers it to the archive if it is admissible.

With the parameter `neighbours`, step 2 draws so many neighbours instead, which the thesis does not do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import member_count, random_slot, record
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.batches import Workspace, first_schedule, is_admissible, repair
from milp_sched.heuristics.papers.batch.choices import begin_listing, is_listing, next_combination
from milp_sched.heuristics.papers.batch.moves import CALIBRATED, EVERY_MOVE, move, usable_moves
from milp_sched.heuristics.papers.batch.thesis import Heuristic, run_heuristic
from milp_sched.heuristics.rng import shuffle
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel


class VnsParams(NamedTuple):
    """What the thesis leaves open. The kernel compiles these values in."""

    first_schedules: int = 25
    """How many random schedules the search begins with."""
    moves_per_iteration: int = 1000
    """A neighbourhood can have millions of members, so its listing pauses after so many moves."""


PARAMS = VnsParams()


class Neighbourhoods(NamedTuple):
    """The kinds of move, and how far their listing has come."""

    kinds: Ints
    """The kinds, in the order in which they are tried after the last shake."""
    sample_size: int
    """How many neighbours to draw. With 0, all are listed."""
    listed: Ints
    """The index in `kinds` of the neighbourhood that is being listed, as an array of one number."""
    has_neighbour: Ints
    """1 once that listing has met a neighbour, as an array of one number."""


def vns(run: Run) -> None:
    """Run the variable neighbourhood search and then NSTB.

    Args:
        run: As for `run_heuristic`.
    """
    run_heuristic(run, _make)


def _make(run: Run, tables: Tables) -> Heuristic:
    state = Neighbourhoods(
        kinds=usable_moves(tables, EVERY_MOVE if run.params["all_moves"] else CALIBRATED),
        sample_size=run.params["neighbours"],
        listed=np.zeros(1, dtype=np.int64),
        has_neighbour=np.zeros(1, dtype=np.int64),
    )
    return Heuristic(_advance, state, individuals=PARAMS.first_schedules)


@kernel
def _advance(
    tables: Tables, work: Workspace, state: Neighbourhoods, first: int, last: int, creating: bool
) -> None:
    for _ in range(first, last):
        if not is_listing(work.choices):
            if creating or member_count(work.archive) == 0 or not _shake(tables, work, state.kinds):
                first_schedule(tables, work, work.trial)
                continue
            if state.sample_size > 0:
                _sample(tables, work, state)
                continue
            state.listed[0] = 0
            state.has_neighbour[0] = 0
            begin_listing(work.choices)
        _go_on_listing(tables, work, state)


@inline
def _shake(tables: Tables, work: Workspace, kinds: Ints) -> bool:
    """Make `work.draft` a neighbour of a member of the archive, and put that kind of move first (lines 4-24).

    Return False if every kind of move was cancelled.
    """
    member = work.archive.members[random_slot(work.rng, work.archive)]
    shuffle(work.rng, kinds, len(kinds))
    for index in range(len(kinds)):
        if move(tables, work, kinds[index], member, work.draft):
            swap(kinds, 0, index)
            shuffle(work.rng, kinds[1:], len(kinds) - 1)
            return True
    return False


@inline
def _go_on_listing(tables: Tables, work: Workspace, state: Neighbourhoods) -> None:
    """Go on through the first neighbourhood of `work.draft` that is not empty (lines 25-42)."""
    for _ in range(PARAMS.moves_per_iteration):
        if _visit(tables, work, state.kinds[state.listed[0]]):
            state.has_neighbour[0] = 1
        if not next_combination(work.choices):
            state.listed[0] += 1
            if state.has_neighbour[0] or state.listed[0] == len(state.kinds):
                return
            begin_listing(work.choices)


@inline
def _sample(tables: Tables, work: Workspace, state: Neighbourhoods) -> None:
    """Draw from the first neighbourhood of `work.draft` that gives any neighbour."""
    for kind in state.kinds:
        has_neighbour = False
        for _ in range(state.sample_size):
            if _visit(tables, work, kind):
                has_neighbour = True
        if has_neighbour:
            return


@inner
def _visit(tables: Tables, work: Workspace, kind: int) -> bool:
    """Offer the archive a neighbour of `work.draft`. Return False if the move was cancelled."""
    if not move(tables, work, kind, work.draft, work.trial):
        return False
    if is_admissible(work, work.trial, repair(tables, work, work.trial)):
        record(tables, work.archive, work.trial)
    return True
