"""The three neighbourhoods of `pbsa`, from §4.2.2 of the burn-in paper (2021).

- Swap: two jobs on different lines change places.
- Move: a job goes to the beginning of another line.
- One for two: a job changes places with two successive jobs of another line.

A line here is a *lane*, one line on one day, and the left-out jobs count as one more. Each job that is
shifted draws one of its levels. Both lanes are then grouped by family, to save setups. A neighbour that
breaks a capacity, or leaves out more of the jobs that must be placed, is refused.
"""

from __future__ import annotations

from milp_sched.heuristics.burn_in.solution import (
    ALL_DAYS,
    LEFT_OUT,
    MISSING,
    OVERTIME,
    Solution,
    begin_change,
    evaluate,
    has_room,
    insert,
    position_of,
    remove,
    undo,
)
from milp_sched.heuristics.rng import Rng, below
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.run.jit import inline, inner

# The neighbourhoods in the order of the descent: the paper's Figures 2, 3 and 4.
SWAP = 0
MOVE = 1
ONE_FOR_TWO = 2


@inner
def neighbour(data: BurnInArrays, solution: Solution, rng: Rng, kind: int) -> bool:
    """Change the solution to a random neighbour. If that breaks a rule, change nothing and return False."""
    job = below(rng, len(solution.lane))
    missing = solution.measures[ALL_DAYS, MISSING]
    if kind == MOVE:
        changed = _move(data, solution, rng, job)
    else:
        changed = _exchange(data, solution, rng, job, 1 if kind == SWAP else 2)
    if not changed:
        return False
    end_change(data, solution)
    if solution.measures[ALL_DAYS, OVERTIME] > 0 or solution.measures[ALL_DAYS, MISSING] > missing:
        undo(data, solution)
        return False
    return True


@inner
def end_change(data: BurnInArrays, solution: Solution) -> None:
    """End a change: group its lanes by family, and evaluate them."""
    for lane in solution.log.lane:
        if lane != LEFT_OUT:
            _group_families(data, solution, lane)
    evaluate(data, solution)


@inline
def _move(data: BurnInArrays, solution: Solution, rng: Rng, job: int) -> bool:
    """Job moving (Figure 3): (a, j, b), (c) becomes (a, b), (j, c).

    A job stays in its own lane only if it has a choice of levels, or no other lane.
    """
    source = solution.lane[job]
    target = below(rng, len(data.line) + 1) - 1  # This is any lane, or -1 for `LEFT_OUT`.
    if source == target:
        if source == LEFT_OUT or (data.level_count[job] == 1 and _lanes_open_to(data, job) > 1):
            return False
    elif not (_may_go(data, job, target) and has_room(solution, target, 1)):
        return False
    begin_change(data, solution, source, target)
    _take_out(solution, job)
    insert(data, solution, job, target, 0, _any_level(data, rng, job))
    return True


@inline
def _exchange(data: BurnInArrays, solution: Solution, rng: Rng, job: int, count: int) -> bool:
    """Job switching: (a, j, b), (c, K, d) becomes (a, K, b), (c, j, d).

    K is one job (Figure 2), or two in a row (Figure 4).
    """
    first = below(rng, len(solution.lane))
    source = solution.lane[job]
    target = solution.lane[first]
    if source == target or not (_may_go(data, job, target) and has_room(solution, source, count - 1)):
        return False
    last = first
    if count == 2:
        if target == LEFT_OUT or position_of(solution, first) + 1 == solution.size[target]:
            return False
        last = solution.order[target, position_of(solution, first) + 1]
    if not (_may_go(data, first, source) and _may_go(data, last, source)):
        return False
    begin_change(data, solution, source, target)
    place = _take_out(solution, job)
    other_place = _take_out(solution, first)
    insert(data, solution, first, source, place, _any_level(data, rng, first))
    if count == 2:
        _take_out(solution, last)
        insert(data, solution, last, source, place + 1, _any_level(data, rng, last))
    insert(data, solution, job, target, other_place, _any_level(data, rng, job))
    return True


@inline
def _may_go(data: BurnInArrays, job: int, lane: int) -> bool:
    return lane == LEFT_OUT or data.fits[job, lane]


@inline
def _lanes_open_to(data: BurnInArrays, job: int) -> int:
    count = 0
    for fits in data.fits[job]:
        if fits:
            count += 1
    return count


@inline
def _any_level(data: BurnInArrays, rng: Rng, job: int) -> int:
    return data.levels[job, below(rng, data.level_count[job])]


@inline
def _take_out(solution: Solution, job: int) -> int:
    """Take a job from its lane, if it has one, and return the place that it had."""
    if solution.lane[job] == LEFT_OUT:
        return 0
    place = position_of(solution, job)
    remove(solution, solution.lane[job], place)
    return place


@inline
def _group_families(data: BurnInArrays, solution: Solution, lane: int) -> None:
    """Bring each family's jobs together behind the first of them (§4.2.2): A B A' becomes A A' B."""
    order = solution.order[lane]
    group = data.ticks.group
    for place in range(2, solution.size[lane]):
        job = order[place]
        mate = place - 1  # This goes back to the last job of the same family.
        while mate >= 0 and group[order[mate]] != group[job]:
            mate -= 1
        if mate >= 0:
            for later in range(place, mate + 1, -1):
                order[later] = order[later - 1]
            order[mate + 1] = job
