"""Tabu search (section 3.7, Algorithm 7)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import record
from milp_sched.heuristics.batch.board import INVALID, copy, schedules
from milp_sched.heuristics.papers.batch.batches import Kit, first_schedule, is_admissible, repair
from milp_sched.heuristics.papers.batch.moves import CALIBRATED, DONE, EVERY_MOVE, REVERSE, move, usable
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import shuffle
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel

UNDONE_BY = (0, 3, 2, 1, 4, 7, 6, 5)
"""For each move, the move whose list gets its reverse (section 3.7.1)."""


class Individuals(NamedTuple):
    current: Ints
    best: Ints
    """The best profit of each individual so far."""
    entries: Ints
    """By individual and move, a tabu list."""
    expiry: Ints
    """The turn from which each entry no longer counts."""
    aspirant: Ints
    """The best neighbour that is tabu."""
    kinds: Ints
    neighbours: int
    tenure: int


def tabu(run: Run) -> None:
    conduct(run, _create)


def _create(run: Run, tables: Tables) -> Heuristic:
    params, jobs = run.params, len(tables.weight)
    size, length = params["population"], max(1, round(params["list_size"] * jobs))
    entries, expiry = np.zeros((2, size, len(UNDONE_BY), length), dtype=np.int64)
    individuals = Individuals(
        schedules(tables, size),
        np.full(size, INVALID),
        entries,
        expiry,
        schedules(tables),
        usable(tables, EVERY_MOVE if params["all_moves"] else CALIBRATED),
        params["neighbours"],
        round(params["tenure"] * jobs),
    )
    return Heuristic(_advance, individuals, size)


@kernel
def _advance(tables: Tables, kit: Kit, individuals: Individuals, first: int, last: int) -> None:
    for iteration in range(first, last):
        turn, individual = iteration // len(individuals.best), iteration % len(individuals.best)
        current = individuals.current[individual]
        if iteration < 0:
            individuals.best[individual] = first_schedule(tables, kit, current)
            continue
        shuffle(kit.rng, individuals.kinds, len(individuals.kinds))
        for kind in individuals.kinds:
            if _step(tables, kit, individuals, individual, kind, turn):
                break


@inline
def _step(tables: Tables, kit: Kit, individuals: Individuals, individual: int, kind: int, turn: int) -> bool:
    """Procedure 8: go to the best tabu neighbour if it beats the individual's best, which makes no move tabu.

    Otherwise go to the best that is not tabu. False if there is none.
    """
    best, aspiration, reverse = INVALID, individuals.best[individual], 0
    for _ in range(individuals.neighbours):
        if not move(tables, kit, kind, individuals.current[individual], kit.trial):
            continue
        profit = repair(tables, kit, kit.trial)
        if not is_admissible(kit, kit.trial, profit):
            continue
        record(tables, kit.archive, kit.trial)
        if _is_tabu(individuals, individual, kind, kit.trace[DONE], turn):
            if profit > aspiration:
                aspiration = profit
                copy(kit.trial, individuals.aspirant)
        elif profit > best:
            best, reverse = profit, kit.trace[REVERSE]
            copy(kit.trial, kit.draft)
    if aspiration > individuals.best[individual]:
        individuals.best[individual] = aspiration
        copy(individuals.aspirant, individuals.current[individual])
        return True
    if best == INVALID:
        return False
    copy(kit.draft, individuals.current[individual])
    individuals.best[individual] = max(individuals.best[individual], best)
    expiry, oldest = individuals.expiry[individual, UNDONE_BY[kind]], 0
    for index in range(len(expiry)):
        oldest = index if expiry[index] < expiry[oldest] else oldest
    individuals.entries[individual, UNDONE_BY[kind], oldest], expiry[oldest] = (
        reverse,
        turn + 1 + individuals.tenure,
    )
    return True


@inline
def _is_tabu(individuals: Individuals, individual: int, kind: int, entry: int, turn: int) -> bool:
    for index in range(individuals.entries.shape[2]):
        if (
            individuals.entries[individual, kind, index] == entry
            and individuals.expiry[individual, kind, index] > turn
        ):
            return True
    return False
