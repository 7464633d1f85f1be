"""The order crossovers of GA-II (section 3.6.2), on sequences of all jobs."""

from __future__ import annotations

from milp_sched.heuristics.batch.board import MODE, START, sort_by
from milp_sched.heuristics.papers.batch.batches import Kit, renumber
from milp_sched.heuristics.rng import below
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel


@kernel
def cross_at_point(kit: Kit, one: Ints, other: Ints, cut: int, child: Ints) -> None:
    """OPOX (Figure 3.17): the first `cut` batches of `one`, then each batch of `other` that adds a job."""
    _begin(kit)
    for batch in range(cut):
        _append(kit, one, batch, child, batch)
    for batch in range(renumber(kit, other)):
        _append(kit, other, batch, child, cut + batch)


@kernel
def cross_along_path(kit: Kit, one: Ints, other: Ints, mask: Ints, child: Ints) -> None:
    """PUOX (Figure 3.18): at each place that both parents have, the batch of `other` if `mask` says so.

    The longer parent's other batches follow. A batch that adds no job gives way to the next job, in the
    order of `other`, that is not on the path. Jobs that are still missing come last, each alone.
    """
    _begin(kit)
    lengths = renumber(kit, one), renumber(kit, other)
    common, spare = min(lengths), 0
    sort_by(kit.order, other[START])
    for job in kit.order:
        first, second = one[START, job] // 2, other[START, job] // 2
        if not ((first < common and not mask[first]) or (second < common and mask[second])):
            kit.members[spare], spare = job, spare + 1
    used = 0
    for place in range(max(lengths) + spare):
        second_parent = mask[place] != 0 if place < common else lengths[1] > lengths[0]
        if place < max(lengths) and _append(kit, other if second_parent else one, place, child, place):
            continue
        while used < spare and kit.copies[kit.members[used]] > 0:
            used += 1
        if used < spare:
            _inherit(kit, other, kit.members[used], child, place)


@inline
def _begin(kit: Kit) -> None:
    for job in range(len(kit.copies)):
        kit.copies[job] = 0


@inner
def _append(kit: Kit, parent: Ints, batch: int, child: Ints, place: int) -> bool:
    """Give the child a parent's batch, unless it has all of its jobs."""
    adds = False
    for job in range(len(kit.copies)):
        adds = adds or (parent[START, job] // 2 == batch and kit.copies[job] == 0)
    for job in range(len(kit.copies) if adds else 0):
        if parent[START, job] // 2 == batch:
            _inherit(kit, parent, job, child, place)
    return adds


@inline
def _inherit(kit: Kit, parent: Ints, job: int, child: Ints, place: int) -> None:
    """Of a job's copies in the child, each is as likely to be the one that stays."""
    kit.copies[job] += 1
    if below(kit.rng, kit.copies[job]) == 0:
        child[MODE, job], child[START, job] = parent[MODE, job], place
