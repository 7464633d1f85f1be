"""Tabu search (section 3.7)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.batch.batches import Kit, random_sequence, repair
from milp_sched.heuristics.batch.board import INVALID, copy, schedules
from milp_sched.heuristics.batch.moves import move, move_count
from milp_sched.heuristics.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import shuffle
from milp_sched.jit import inline, kernel
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run

UNDONE_BY = (0, 3, 2, 1, 4, 7, 6, 5)
"""For each move, the move whose list gets its reverse."""


class Walkers(NamedTuple):
    current: Ints
    best: Ints
    """The best profit of each individual so far."""
    entries: Ints
    """By individual and move, a tabu list."""
    expiry: Ints
    """The turn from which each entry no longer counts."""
    kinds: Ints
    neighbours: int
    tenure: int


def tabu(run: Run) -> None:
    conduct(run, _create)


def _create(run: Run, tables: Tables) -> Heuristic:
    params, jobs = run.params, len(tables.weight)
    size, length = params["population"], max(1, round(params["list_size"] * jobs))
    entries, expiry = np.zeros((2, size, len(UNDONE_BY), length), dtype=np.int64)
    walkers = Walkers(
        schedules(tables, size),
        np.full(size, INVALID),
        entries,
        expiry,
        np.arange(move_count(tables)),
        params["neighbours"],
        round(params["tenure"] * jobs),
    )
    return Heuristic(_advance, walkers, size)


@kernel
def _advance(tables: Tables, kit: Kit, walkers: Walkers, first: int, last: int) -> None:
    for iteration in range(first, last):
        turn, walker = iteration // len(walkers.best), iteration % len(walkers.best)
        current = walkers.current[walker]
        if iteration < 0:
            random_sequence(tables, kit, current)
            walkers.best[walker] = repair(tables, kit, current)
            record(tables, kit.archive, current)
            continue
        shuffle(kit.rng, walkers.kinds, len(walkers.kinds))
        for kind in walkers.kinds:
            if _step(tables, kit, walkers, walker, kind, turn):
                break


@inline
def _step(tables: Tables, kit: Kit, walkers: Walkers, walker: int, kind: int, turn: int) -> bool:
    """Go to the best neighbour that is not tabu, or that beats the individual's best. False if none is."""
    best, reverse = INVALID, 0
    for _ in range(walkers.neighbours):
        if not move(tables, kit, kind, walkers.current[walker], kit.trial):
            continue
        profit = repair(tables, kit, kit.trial)
        record(tables, kit.archive, kit.trial)
        if profit > best and (
            profit > walkers.best[walker] or not _is_tabu(walkers, walker, kind, kit.trace[0], turn)
        ):
            best, reverse = profit, kit.trace[1]
            copy(kit.trial, kit.draft)
    if best == INVALID:
        return False
    copy(kit.draft, walkers.current[walker])
    walkers.best[walker] = max(walkers.best[walker], best)
    expiry, oldest = walkers.expiry[walker, UNDONE_BY[kind]], 0
    for index in range(len(expiry)):
        oldest = index if expiry[index] < expiry[oldest] else oldest
    walkers.entries[walker, UNDONE_BY[kind], oldest], expiry[oldest] = reverse, turn + 1 + walkers.tenure
    return True


@inline
def _is_tabu(walkers: Walkers, walker: int, kind: int, entry: int, turn: int) -> bool:
    for index in range(walkers.entries.shape[2]):
        if walkers.entries[walker, kind, index] == entry and walkers.expiry[walker, kind, index] > turn:
            return True
    return False
