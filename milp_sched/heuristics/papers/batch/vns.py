"""Variable neighbourhood search (section 3.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import random_slot, record
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.batches import Kit, random_sequence, repair
from milp_sched.heuristics.papers.batch.moves import REPLACE_BATCH, REPLACE_JOB, move, move_count
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import shuffle
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel

FIRST_SOLUTIONS = 25


class Neighbourhoods(NamedTuple):
    kinds: Ints
    size: int


def vns(run: Run) -> None:
    conduct(run, _create)


def _create(run: Run, tables: Tables) -> Heuristic:
    kinds = np.arange(move_count(tables))
    if not run.params["all_moves"]:
        kinds = np.intersect1d(kinds, (REPLACE_BATCH, REPLACE_JOB))
    return Heuristic(_advance, Neighbourhoods(kinds, run.params["neighbours"]), FIRST_SOLUTIONS)


@kernel
def _advance(tables: Tables, kit: Kit, hoods: Neighbourhoods, first: int, last: int) -> None:
    for iteration in range(first, last):
        if iteration >= 0 and _shake(tables, kit, hoods.kinds):
            _explore(tables, kit, hoods)
        else:
            random_sequence(tables, kit, kit.trial)
            repair(tables, kit, kit.trial)
            record(tables, kit.archive, kit.trial)


@inline
def _shake(tables: Tables, kit: Kit, kinds: Ints) -> bool:
    """Make `kit.draft` a neighbour of a member of the archive, and put the move used first in `kinds`."""
    member = kit.archive.members[random_slot(kit.rng, kit.archive)]
    shuffle(kit.rng, kinds, len(kinds))
    for index in range(len(kinds)):
        if move(tables, kit, kinds[index], member, kit.draft):
            swap(kinds, 0, index)
            return True
    return False


@inline
def _explore(tables: Tables, kit: Kit, hoods: Neighbourhoods) -> None:
    """Offer the archive the first neighbourhood of `kit.draft` that is not empty."""
    for kind in hoods.kinds:
        found = False
        for _ in range(hoods.size):
            if move(tables, kit, kind, kit.draft, kit.trial):
                found = True
                repair(tables, kit, kit.trial)
                record(tables, kit.archive, kit.trial)
        if found:
            return
