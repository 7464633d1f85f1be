"""The two order crossovers of GA-II, from section 3.6.2 of the batch thesis (2017).

The parents are sequences of batches that hold all jobs (`batches.py`). A child takes whole batches from both,
and skips any batch whose jobs it already has. A job can still reach it twice, and a random one of its copies
then stays. The one-point order crossover (OPOX) takes the beginning of one parent and the rest from the
other. The parameterised uniform order crossover (PUOX) follows a random path that switches between the
parents.
"""

from __future__ import annotations

from milp_sched.heuristics.batch.schedules import MODE, START, sort_by
from milp_sched.heuristics.papers.batch.batches import Workspace, renumber
from milp_sched.heuristics.rng import below
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel


@kernel
def cross_at_point(work: Workspace, one: Ints, other: Ints, cut: int, child: Ints) -> None:
    """OPOX (Figure 3.17): give `child` the first `cut` batches of `one`, and then those of `other`.

    `one` must have been through `renumber`.
    """
    _clear_copies(work)
    for batch in range(cut):
        _inherit_batch(work, one, batch, child, batch)
    for batch in range(renumber(work, other)):
        _inherit_batch(work, other, batch, child, cut + batch)


@kernel
def cross_along_path(work: Workspace, one: Ints, other: Ints, mask: Ints, child: Ints) -> None:
    """PUOX (Figure 3.18): at each place that both parents have, take the batch of `other` if `mask` says so.

    The longer parent's further batches follow. A batch that adds no job gives way to the next job, in the
    order of `other`, that is not on the path. Jobs that are still missing come last, each alone.
    """
    _clear_copies(work)
    one_length = renumber(work, one)
    other_length = renumber(work, other)
    common = min(one_length, other_length)
    longest = max(one_length, other_length)
    off_path = work.members
    off_path_count = 0
    sort_by(work.order, other[START])
    for job in work.order:
        in_one = one[START, job] // 2
        in_other = other[START, job] // 2
        is_on_path = (in_one < common and not mask[in_one]) or (in_other < common and mask[in_other])
        if not is_on_path:
            off_path[off_path_count] = job
            off_path_count += 1
    used = 0
    for place in range(longest + off_path_count):
        from_other = mask[place] != 0 if place < common else other_length > one_length
        if place < longest and _inherit_batch(work, other if from_other else one, place, child, place):
            continue
        while used < off_path_count and work.copies[off_path[used]] > 0:
            used += 1
        if used < off_path_count:
            _inherit_job(work, other, off_path[used], child, place)


@inline
def _clear_copies(work: Workspace) -> None:
    for job in range(len(work.copies)):
        work.copies[job] = 0


@inner
def _inherit_batch(work: Workspace, parent: Ints, batch: int, child: Ints, place: int) -> bool:
    """Give the child a parent's batch at `place`. Return False, and do not, if it has all of its jobs."""
    adds_a_job = False
    for job in range(len(work.copies)):
        adds_a_job = adds_a_job or (parent[START, job] // 2 == batch and work.copies[job] == 0)
    if not adds_a_job:
        return False
    for job in range(len(work.copies)):
        if parent[START, job] // 2 == batch:
            _inherit_job(work, parent, job, child, place)
    return True


@inline
def _inherit_job(work: Workspace, parent: Ints, job: int, child: Ints, place: int) -> None:
    """Give the child a job. Its k-th copy is kept with the chance 1 / k, so that all are as likely."""
    work.copies[job] += 1
    if below(work.rng, work.copies[job]) == 0:
        child[MODE, job] = parent[MODE, job]
        child[START, job] = place
