"""Variable neighbourhood search (section 3.3, Algorithm 1)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import member_count, random_slot, record
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.batches import Kit, first_schedule, is_admissible, repair
from milp_sched.heuristics.papers.batch.choices import begin_listing, is_listing, turn
from milp_sched.heuristics.papers.batch.moves import CALIBRATED, EVERY_MOVE, move, usable
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import shuffle
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel

FIRST_SOLUTIONS = 25
LISTED_AT_ONCE = 1000
"""A neighbourhood can have millions of members, so its listing may take many iterations."""
PLACE, FOUND = range(2)


class Neighbourhoods(NamedTuple):
    kinds: Ints
    sample: int
    """How many neighbours to draw; with 0 all are listed."""
    progress: Ints
    """The place in `kinds` of the neighbourhood being listed, and how many neighbours it has had."""


def vns(run: Run) -> None:
    conduct(run, _create)


def _create(run: Run, tables: Tables) -> Heuristic:
    kinds = usable(tables, EVERY_MOVE if run.params["all_moves"] else CALIBRATED)
    hoods = Neighbourhoods(kinds, run.params["neighbours"], np.zeros(2, dtype=np.int64))
    return Heuristic(_advance, hoods, FIRST_SOLUTIONS)


@kernel
def _advance(tables: Tables, kit: Kit, hoods: Neighbourhoods, first: int, last: int) -> None:
    for iteration in range(first, last):
        if not is_listing(kit.choices):
            if iteration < 0 or member_count(kit.archive) == 0 or not _shake(tables, kit, hoods.kinds):
                first_schedule(tables, kit, kit.trial)
                continue
            if hoods.sample > 0:
                _sample(tables, kit, hoods)
                continue
            hoods.progress[PLACE] = hoods.progress[FOUND] = 0
            begin_listing(kit.choices)
        _list(tables, kit, hoods)


@inline
def _shake(tables: Tables, kit: Kit, kinds: Ints) -> bool:
    """Lines 4 to 24: make `kit.draft` a neighbour of a member of the archive, and put that move first."""
    member = kit.archive.members[random_slot(kit.rng, kit.archive)]
    shuffle(kit.rng, kinds, len(kinds))
    for index in range(len(kinds)):
        if move(tables, kit, kinds[index], member, kit.draft):
            swap(kinds, 0, index)
            shuffle(kit.rng, kinds[1:], len(kinds) - 1)
            return True
    return False


@inline
def _list(tables: Tables, kit: Kit, hoods: Neighbourhoods) -> None:
    """Lines 25 to 42: go on through the first neighbourhood of `kit.draft` that is not empty."""
    for _ in range(LISTED_AT_ONCE):
        hoods.progress[FOUND] += _visit(tables, kit, hoods.kinds[hoods.progress[PLACE]])
        if not turn(kit.choices):
            hoods.progress[PLACE] += 1
            if hoods.progress[FOUND] > 0 or hoods.progress[PLACE] == len(hoods.kinds):
                return
            begin_listing(kit.choices)


@inline
def _sample(tables: Tables, kit: Kit, hoods: Neighbourhoods) -> None:
    for kind in hoods.kinds:
        found = 0
        for _ in range(hoods.sample):
            found += _visit(tables, kit, kind)
        if found > 0:
            return


@inner
def _visit(tables: Tables, kit: Kit, kind: int) -> bool:
    """Offer the archive a neighbour of `kit.draft`. False if the move was cancelled."""
    if not move(tables, kit, kind, kit.draft, kit.trial):
        return False
    if is_admissible(kit, kit.trial, repair(tables, kit, kit.trial)):
        record(tables, kit.archive, kit.trial)
    return True
