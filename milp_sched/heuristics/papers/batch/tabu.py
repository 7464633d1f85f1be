"""Tabu search (Glover, 1989): section 3.7 and Algorithm 7 of the batch thesis (2017).

A few individuals each search by themselves, from a random sequence of batches. They move in turn, one in each
iteration. The individual

1. draws a kind of move (`moves.py`), and a sample of its neighbours under that kind;
2. goes to the best of them whose move is not tabu, even if that is worse than where it stands;
3. makes the reverse of that move tabu, for `tenure` of its turns or until the list overflows.

Each individual has a tabu list for each kind of move. An entry is a move's *attribute*, such as the batch
that it inserts. A tabu neighbour is still taken if it beats the individual's best profit; this is the
aspiration criterion. If the sample has no neighbour to go to, another kind is tried. Every admissible
neighbour is offered to the archive.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.batch.schedules import INVALID, copy, empty_schedules
from milp_sched.heuristics.papers.batch.batches import Workspace, first_schedule, is_admissible, repair
from milp_sched.heuristics.papers.batch.moves import (
    CALIBRATED,
    EVERY_MOVE,
    FORWARD,
    REVERSE,
    UNDONE_BY,
    move,
    usable_moves,
)
from milp_sched.heuristics.papers.batch.thesis import Heuristic, run_heuristic
from milp_sched.heuristics.rng import shuffle
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel


class TabuSearch(NamedTuple):
    """The individuals with their tabu lists, and the method's parameters."""

    current: Ints
    """By individual, the schedule on which it stands."""
    best_profit: Ints
    """By individual, its best profit so far."""
    tabu_lists: Ints
    """By individual and kind of move, a list of attributes."""
    expiry: Ints
    """For each of those entries, the turn from which it no longer counts."""
    best_tabu: Ints
    """Room for the best neighbour whose move is tabu."""
    kinds: Ints
    """The kinds of move in use."""
    neighbours: int
    """The size of a sample."""
    tenure: int
    """The turns for which an entry counts."""


def tabu(run: Run) -> None:
    """Run the tabu search and then NSTB.

    Args:
        run: As for `run_heuristic`.
    """
    run_heuristic(run, _make)


def _make(run: Run, tables: Tables) -> Heuristic:
    params = run.params
    jobs = len(tables.weight)
    size = params["population"]
    list_shape = size, len(EVERY_MOVE), max(1, round(params["list_size"] * jobs))
    state = TabuSearch(
        current=empty_schedules(tables, size),
        best_profit=np.full(size, INVALID),
        tabu_lists=np.zeros(list_shape, dtype=np.int64),
        expiry=np.zeros(list_shape, dtype=np.int64),
        best_tabu=empty_schedules(tables),
        kinds=usable_moves(tables, EVERY_MOVE if params["all_moves"] else CALIBRATED),
        neighbours=params["neighbours"],
        tenure=round(params["tenure"] * jobs),
    )
    return Heuristic(_advance, state, individuals=size)


@kernel
def _advance(
    tables: Tables, work: Workspace, state: TabuSearch, first: int, last: int, creating: bool
) -> None:
    size = len(state.best_profit)
    for iteration in range(first, last):
        if creating:
            individual = size - 1 - iteration
            state.best_profit[individual] = first_schedule(tables, work, state.current[individual])
            continue
        shuffle(work.rng, state.kinds, len(state.kinds))
        for kind in state.kinds:
            if _step(tables, work, state, iteration % size, kind, iteration // size):
                break


@inline
def _step(tables: Tables, work: Workspace, state: TabuSearch, individual: int, kind: int, turn: int) -> bool:
    """Move an individual to the best of a sample of neighbours (Procedure 8). Return False if none will do.

    A move that is taken by aspiration makes nothing tabu.
    """
    current = state.current[individual]
    best_allowed = INVALID  # That neighbour is kept in `work.draft`.
    reverse = 0
    aspiration = state.best_profit[individual]
    for _ in range(state.neighbours):
        if not move(tables, work, kind, current, work.trial):
            continue
        profit = repair(tables, work, work.trial)
        if not is_admissible(work, work.trial, profit):
            continue
        record(tables, work.archive, work.trial)
        if _is_tabu(state, individual, kind, work.attributes[FORWARD], turn):
            if profit > aspiration:
                aspiration = profit
                copy(work.trial, state.best_tabu)
        elif profit > best_allowed:
            best_allowed = profit
            reverse = work.attributes[REVERSE]
            copy(work.trial, work.draft)
    if aspiration > state.best_profit[individual]:
        state.best_profit[individual] = aspiration
        copy(state.best_tabu, current)
        return True
    if best_allowed == INVALID:
        return False
    copy(work.draft, current)
    state.best_profit[individual] = max(state.best_profit[individual], best_allowed)
    _make_tabu(state, individual, UNDONE_BY[kind], reverse, turn)
    return True


@inline
def _is_tabu(state: TabuSearch, individual: int, kind: int, attribute: int, turn: int) -> bool:
    for index in range(state.tabu_lists.shape[2]):
        if (
            state.tabu_lists[individual, kind, index] == attribute
            and state.expiry[individual, kind, index] > turn
        ):
            return True
    return False


@inline
def _make_tabu(state: TabuSearch, individual: int, kind: int, attribute: int, turn: int) -> None:
    """Put an attribute on a list, in place of its oldest entry."""
    expiry = state.expiry[individual, kind]
    oldest = 0
    for index in range(len(expiry)):
        if expiry[index] < expiry[oldest]:
            oldest = index
    state.tabu_lists[individual, kind, oldest] = attribute
    expiry[oldest] = turn + 1 + state.tenure
