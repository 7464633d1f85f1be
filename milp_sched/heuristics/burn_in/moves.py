"""The one move of the burn-in annealing: an exchange of segments between two lanes.

A *lane* is one line on one day, and the left-out jobs count as one more. A *segment* is one job, two in a
row, or a run of jobs of one family. Given a job, `exchange`

1. draws a target lane for it, which may be its own;
2. draws a segment around the job, and mostly a second one in the target lane;
3. removes both, and inserts their jobs one by one in the other lane, each where it adds the least setup and
   waiting. A job that allows several levels may draw another.

Now and then it instead swaps the job with one of the same level and a similar quantity. Such a swap keeps the
ratio of both days, so it can be accepted late in the annealing, when few other changes of day are.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.burn_in.solution import (
    LEFT_OUT,
    Solution,
    begin_change,
    end_after,
    has_room,
    insert,
    position_of,
    release_in,
    remove,
    setup_before,
)
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline


class MoveParams(NamedTuple):
    """The chances within a move. The kernels compile these values in.

    The fields that end in `_below` or `_above` divide the range of one uniform draw from 0 to 1.
    """

    similar_share: float = 0.15
    """The share of moves that swap two jobs of similar quantity."""
    similar_reach: int = 6
    """How far apart those two may be, in the order of level and quantity."""

    leave_out_below: float = 0.04
    """The target: below this the job is left out, or stays in its lane if it must be placed."""
    home_below: float = 0.12
    """Then, below this, it goes to its lane in the old plan, if it has one."""
    family_below: float = 0.5
    """Then, below this, it goes to the lane of a random job of its family. Otherwise the lane is random."""
    own_lane_above: float = 0.44
    """That job's lane may be the job's own only above this."""
    faster_line_above: float = 0.75
    """Above this, a random lane is on the faster of two random lines."""
    same_day_share: float = 0.5
    """The share of random lanes that are sure to be on the job's day."""

    pair_below: float = 0.15
    """The segment: below this it is the job and the next."""
    run_below: float = 0.35
    """Then, below this, it is the run of the job's family. Otherwise it is the job alone."""
    longest_run: int = 12
    """The most jobs in such a run. Twice this must not pass `MOST_INSERTIONS`."""

    swap_share: float = 0.75
    """The share of moves to another lane that bring a segment back."""
    random_position_share: float = 0.5
    """The share of moves within a lane that put the segment at a random position, and not at the cheapest."""
    new_level_share: float = 0.4
    """The chance that a moved job with several levels draws its level anew."""


MOVES = MoveParams()


class Neighbourhood(NamedTuple):
    """One thread's random numbers, and the lists from which its moves draw jobs."""

    rng: Rng
    by_group: Ints
    """The jobs sorted by setup group, which is their family if they have one."""
    group_start: Ints
    """By job, where its group begins in `by_group`."""
    group_size: Ints
    """By job, the number of jobs in its group."""
    by_quantity: Ints
    """The jobs sorted by their first level, and then by quantity."""
    quantity_rank: Ints
    """By job, its index in `by_quantity`."""
    moving: Ints
    """Room for the jobs of two segments."""


def make_neighbourhood(data: BurnInArrays, rng: Rng) -> Neighbourhood:
    """Sort an instance's jobs for the moves of one thread, which draws from `rng`."""
    group = data.ticks.group
    by_group = np.argsort(group, kind="stable")
    by_quantity = np.lexsort((data.quantity, data.levels[:, 0]))
    return Neighbourhood(
        rng=rng,
        by_group=by_group,
        group_start=np.searchsorted(group[by_group], group),
        group_size=np.bincount(group)[group],
        by_quantity=by_quantity,
        quantity_rank=np.argsort(by_quantity),
        moving=np.zeros(2 * MOVES.longest_run, dtype=np.int64),
    )


@inline
def exchange(data: BurnInArrays, solution: Solution, neighbourhood: Neighbourhood, job: int) -> bool:
    """Make a random move of `job`, as a change that is still to be evaluated.

    Return False, with nothing changed, if a job cannot go to the lane that was drawn.
    """
    rng = neighbourhood.rng
    source = solution.lane[job]
    similar = _draw_similar_job(neighbourhood, job)
    target = _draw_target(data, solution, neighbourhood, job) if similar == job else solution.lane[similar]
    if (target == LEFT_OUT and source == LEFT_OUT) or (target != LEFT_OUT and not data.fits[job, target]):
        return False

    # The segment (first, size) goes to the target, and the segment (back_first, back_size) comes back.
    position = 0 if source == LEFT_OUT else position_of(solution, job)
    first, size = (0, 1) if source == LEFT_OUT else _draw_segment(data, solution, rng, source, position)
    back_first = 0
    back_size = 0
    if target != LEFT_OUT and target != source:
        if similar != job:
            first = position
            size = 1
            back_first = position_of(solution, similar)
            back_size = 1
        elif solution.size[target] > 0 and uniform(rng) < MOVES.swap_share:
            partner = _draw_partner(data, solution, rng, job, target)
            back_first, back_size = _draw_segment(data, solution, rng, target, partner)
    if not _all_may_go(data, solution, source, first, size, target):
        return False
    if not _all_may_go(data, solution, target, back_first, back_size, source):
        return False
    growth = size - back_size
    if source != target and not (has_room(solution, target, growth) and has_room(solution, source, -growth)):
        return False

    begin_change(data, solution, source, target)
    moving = neighbourhood.moving
    for index in range(size):
        moving[index] = job if source == LEFT_OUT else remove(solution, source, first)
    for index in range(back_size):
        moving[size + index] = remove(solution, target, back_first)
    is_random = source == target and uniform(rng) < MOVES.random_position_share
    random_first = below(rng, solution.size[source] + 1) if is_random else 0
    for index in range(size + back_size):
        mover = moving[index]
        lane = target if index < size else source
        level = solution.level[mover]
        if data.level_count[mover] > 1 and uniform(rng) < MOVES.new_level_share:
            level = data.levels[mover, below(rng, data.level_count[mover])]
        position = random_first + index
        if not is_random and lane != LEFT_OUT:
            position = cheapest_position(data, solution, rng, mover, lane)
        insert(data, solution, mover, lane, position, level)
    return True


@inline
def cheapest_position(data: BurnInArrays, solution: Solution, rng: Rng, job: int, lane: int) -> int:
    """Return the position in a lane where the job adds the least setup and waiting. Ties fall at random."""
    line = data.line[lane]
    release = release_in(data, lane, job)
    best_position = 0
    least = math.inf
    before = -1
    free = 0
    for position in range(solution.size[lane] + 1):
        added = max(setup_before(data, line, before, job), release - free)
        if position < solution.size[lane]:
            after = solution.order[lane, position]
            added += setup_before(data, line, job, after) - setup_before(data, line, before, after)
            free = end_after(data, lane, before, free, after)
            before = after
        score = added + uniform(rng)  # Times are whole, so the draw only breaks ties.
        if score < least:
            best_position = position
            least = score
    return best_position


@inline
def _draw_similar_job(neighbourhood: Neighbourhood, job: int) -> int:
    """Return now and then a job of like level and quantity, and otherwise the job itself."""
    if uniform(neighbourhood.rng) >= MOVES.similar_share:
        return job
    offset = below(neighbourhood.rng, 2 * MOVES.similar_reach + 1) - MOVES.similar_reach
    rank = neighbourhood.quantity_rank[job] + offset
    return neighbourhood.by_quantity[rank] if 0 <= rank < len(neighbourhood.by_quantity) else job


@inline
def _draw_target(data: BurnInArrays, solution: Solution, neighbourhood: Neighbourhood, job: int) -> int:
    """Draw a lane for the job, or `LEFT_OUT`, as `MoveParams` describes."""
    rng = neighbourhood.rng
    source = solution.lane[job]
    draw = uniform(rng)
    if draw < MOVES.leave_out_below:
        return LEFT_OUT if data.penalty[job] < math.inf else source
    if draw < MOVES.home_below and solution.home[job] != LEFT_OUT:
        return solution.home[job]
    if draw < MOVES.family_below:
        index = neighbourhood.group_start[job] + below(rng, neighbourhood.group_size[job])
        lane = solution.lane[neighbourhood.by_group[index]]
        if lane != LEFT_OUT and (lane != source or draw > MOVES.own_lane_above):
            return lane
    if source != LEFT_OUT and uniform(rng) < MOVES.same_day_share:
        day = data.day[source]
    else:
        day = below(rng, len(data.total_capacity))
    line = below(rng, data.lines)
    other = below(rng, data.lines)
    times = data.ticks.processing
    if times[line, job] == 0 or (draw > MOVES.faster_line_above and 0 < times[other, job] < times[line, job]):
        line = other
    return day * data.lines + line


@inline
def _draw_segment(
    data: BurnInArrays, solution: Solution, rng: Rng, lane: int, position: int
) -> tuple[int, int]:
    """Draw a segment that holds `position`. Return its first position and its number of jobs."""
    draw = uniform(rng)
    first = position
    stop = position + 1
    if draw < MOVES.pair_below:
        stop = min(stop + 1, solution.size[lane])
    elif draw < MOVES.run_below:
        group = data.ticks.group
        order = solution.order[lane]
        family = group[order[position]]
        while first > 0 and stop - first < MOVES.longest_run and group[order[first - 1]] == family:
            first -= 1
        while (
            stop < solution.size[lane] and stop - first < MOVES.longest_run and group[order[stop]] == family
        ):
            stop += 1
    return first, stop - first


@inline
def _draw_partner(data: BurnInArrays, solution: Solution, rng: Rng, job: int, lane: int) -> int:
    """Draw a position in the lane, and draw once more unless its job has the family or level of `job`."""
    position = below(rng, solution.size[lane])
    other = solution.order[lane, position]
    if data.ticks.group[other] == data.ticks.group[job] or solution.level[other] == solution.level[job]:
        return position
    return below(rng, solution.size[lane])


@inline
def _all_may_go(
    data: BurnInArrays, solution: Solution, source: int, first: int, size: int, target: int
) -> bool:
    """Return whether each job of a segment fits the target lane, or may be left out if that is the target."""
    if source == LEFT_OUT:
        return True
    for position in range(first, first + size):
        job = solution.order[source, position]
        if not (data.penalty[job] < math.inf if target == LEFT_OUT else data.fits[job, target]):
            return False
    return True
