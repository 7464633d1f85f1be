"""The kernels of `search`: greedy insertion, and annealing on exchanges between two lanes."""

from __future__ import annotations

import math
from typing import NamedTuple

from milp_sched.heuristics.burn_in.board import (
    CHARGES,
    EXCESS,
    IMBALANCE,
    LOAD,
    MISSING,
    OUT,
    PEAK,
    Board,
    begin,
    end_after,
    evaluate,
    has_room,
    imbalance_of,
    keep_if_best,
    place_of,
    put,
    release_in,
    setup_before,
    take,
    undo,
)
from milp_sched.heuristics.driver import cooled
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.burn_in.arrays import BurnInArrays
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, kernel

LONGEST_RUN = 12
RETUNE_EVERY = 256
STAGES = 1000
TWIN_SHARE, TWIN_REACH = 0.15, 6
GREEDY_SHARPNESS, LAST_SHARPNESS = 0.3, 0.8


class Guide(NamedTuple):
    """What steers an annealing run."""

    rng: Rng
    by_group: Ints
    """The jobs sorted by setup group; `group_span` has each job's first and last-plus-one place in it."""
    group_span: Ints
    by_quantity: Ints
    """The jobs sorted by level and quantity; `rank` has each job's place in it."""
    rank: Ints
    moving: Ints
    """Room for the jobs that leave each of two lanes."""
    excess_cost: Floats
    """The price of a tick past capacity: now, at least and at most."""
    missing_cost: float
    hot: float
    cold: float
    first_sharpness: float
    first_ratio_weight: float
    pooled_lead: float


@inline
def energy(data: BurnInArrays, board: Board, guide: Guide, sharpness: float, ratio_weight: float) -> float:
    """The cost, made smoother.

    A day's mean finish stands in for part of its latest, which rewards every saving. The imbalance of all
    days pooled stands in for part of theirs, which fixes the levels while jobs can still change days.
    """
    whole = board.figures[-1]
    hours = sharpness * whole[PEAK] + (1 - sharpness) * whole[LOAD] / data.lines
    faults = guide.excess_cost[0] * whole[EXCESS] + guide.missing_cost * whole[MISSING]
    pooled_weight = min(1.0, guide.pooled_lead * ratio_weight) - ratio_weight
    mix = ratio_weight * whole[IMBALANCE] + pooled_weight * imbalance_of(data, board, len(board.made) - 1)
    return data.tick_cost * hours + data.unit_cost * mix + whole[CHARGES] + faults


@inline
def cheapest_place(data: BurnInArrays, board: Board, rng: Rng, job: int, lane: int) -> int:
    """Where the job adds the least setup and waiting; ties fall at random."""
    line, release = data.line[lane], release_in(data, lane, job)
    best, least, free, before = 0, math.inf, 0, -1
    for place in range(board.size[lane] + 1):
        added = max(setup_before(data, line, before, job), release - free)
        if place < board.size[lane]:
            after = board.order[lane, place]
            added += setup_before(data, line, job, after) - setup_before(data, line, before, after)
            free, before = end_after(data, lane, before, free, after), after
        score = added + uniform(rng)
        if score < least:
            best, least = place, score
    return best


@kernel
def insert_greedily(data: BurnInArrays, board: Board, guide: Guide, jobs: Ints) -> None:
    """Give each of `jobs`, all left out so far, the lane and level that suit it best, if that pays."""
    for job in jobs:
        least, best_lane, best_place, best_level = (
            energy(data, board, guide, GREEDY_SHARPNESS, GREEDY_SHARPNESS),
            OUT,
            0,
            0,
        )
        for lane in range(len(data.line)):
            if data.fits[job, lane] and has_room(board, lane, 1):
                place = cheapest_place(data, board, guide.rng, job, lane)
                for level in data.levels[job, : data.level_count[job]]:
                    begin(data, board, lane, lane)
                    put(data, board, job, lane, place, level)
                    evaluate(data, board)
                    value = energy(data, board, guide, GREEDY_SHARPNESS, GREEDY_SHARPNESS)
                    if value < least:
                        least, best_lane, best_place, best_level = value, lane, place, level
                    undo(data, board)
        if best_lane != OUT:
            begin(data, board, best_lane, best_lane)
            put(data, board, job, best_lane, best_place, best_level)
            evaluate(data, board)
    keep_if_best(data, board)


@inline
def _target(data: BurnInArrays, board: Board, guide: Guide, job: int) -> int:
    """A lane for the job: its home, one with its family, another on its day, any, or `OUT`."""
    rng, here = guide.rng, board.lane[job]
    draw = uniform(rng)
    if draw < 0.04:
        return OUT if data.penalty[job] < math.inf else here
    if draw < 0.12 and board.home[job] != OUT:
        return board.home[job]
    if draw < 0.5:
        first, last = guide.group_span[job, 0], guide.group_span[job, 1]
        lane = board.lane[guide.by_group[first + below(rng, last - first)]]
        if lane != OUT and (lane != here or draw > 0.44):
            return lane
    day = data.day[here] if here != OUT and uniform(rng) < 0.5 else below(rng, len(data.total_capacity))
    line, rival = below(rng, data.lines), below(rng, data.lines)
    times = data.ticks.processing
    if times[line, job] == 0 or (draw > 0.75 and 0 < times[rival, job] < times[line, job]):
        line = rival
    return day * data.lines + line


@inline
def _twin(guide: Guide, job: int) -> int:
    """Now and then a job of like level and quantity, a swap with which keeps the ratio; else the job."""
    if uniform(guide.rng) >= TWIN_SHARE:
        return job
    rank = guide.rank[job] + below(guide.rng, 2 * TWIN_REACH + 1) - TWIN_REACH
    return guide.by_quantity[rank] if 0 <= rank < len(guide.rank) else job


@inline
def _stretch(data: BurnInArrays, board: Board, rng: Rng, lane: int, place: int) -> tuple[int, int]:
    """The first place and the length of a stretch at `place`: one job, two, or the run of its family."""
    draw, first, last = uniform(rng), place, place + 1
    if draw < 0.15:
        last = min(last + 1, board.size[lane])
    elif draw < 0.35:
        group, order = data.ticks.group, board.order[lane]
        while first > 0 and last - first < LONGEST_RUN and group[order[first - 1]] == group[order[place]]:
            first -= 1
        while (
            last < board.size[lane]
            and last - first < LONGEST_RUN
            and group[order[last]] == group[order[place]]
        ):
            last += 1
    return first, last - first


@inline
def _partner(data: BurnInArrays, board: Board, rng: Rng, job: int, lane: int) -> int:
    """A place in the lane; of two drawn, a job of the same family or level is preferred."""
    place = below(rng, board.size[lane])
    other = board.order[lane, place]
    if data.ticks.group[other] == data.ticks.group[job] or board.level[other] == board.level[job]:
        return place
    return below(rng, board.size[lane])


@inline
def _all_fit(data: BurnInArrays, board: Board, source: int, first: int, size: int, target: int) -> bool:
    if source == OUT:
        return True
    for place in range(first, first + size):
        job = board.order[source, place]
        if not (data.penalty[job] < math.inf if target == OUT else data.fits[job, target]):
            return False
    return True


@inline
def _exchange(data: BurnInArrays, board: Board, guide: Guide, job: int) -> bool:
    """Send a stretch around the job to another lane, and perhaps one back. False if nothing was changed."""
    rng, here, twin = guide.rng, board.lane[job], _twin(guide, job)
    there = _target(data, board, guide, job) if twin == job else board.lane[twin]
    if (there == OUT and here == OUT) or (there != OUT and not data.fits[job, there]):
        return False
    first, size = (0, 1) if here == OUT else _stretch(data, board, rng, here, place_of(board, job))
    back_first, back = 0, 0
    if there != OUT and there != here and twin != job:
        first, size, back_first, back = (
            0 if here == OUT else place_of(board, job),
            1,
            place_of(board, twin),
            1,
        )
    elif there != OUT and there != here and board.size[there] > 0 and uniform(rng) < 0.75:
        back_first, back = _stretch(data, board, rng, there, _partner(data, board, rng, job, there))
    if not (
        _all_fit(data, board, here, first, size, there)
        and _all_fit(data, board, there, back_first, back, here)
    ):
        return False
    if here != there and not (has_room(board, there, size - back) and has_room(board, here, back - size)):
        return False
    begin(data, board, here, there)
    for index in range(size):
        guide.moving[index] = job if here == OUT else take(board, here, first)
    for index in range(back):
        guide.moving[size + index] = take(board, there, back_first)
    forced = below(rng, board.size[here] + 1) if here == there and uniform(rng) < 0.5 else -1
    for index in range(size + back):
        mover, lane = guide.moving[index], there if index < size else here
        level = board.level[mover]
        if data.level_count[mover] > 1 and uniform(rng) < 0.4:
            level = data.levels[mover, below(rng, data.level_count[mover])]
        place = forced + index
        if forced < 0 and lane != OUT:
            place = cheapest_place(data, board, rng, mover, lane)
        put(data, board, mover, lane, place, level)
    return True


@kernel
def anneal(
    data: BurnInArrays, board: Board, guide: Guide, first: int, last: int, origin: float, rate: float
) -> None:
    """One iteration draws one exchange. As the budget is spent it cools, and the energy nears the cost."""
    price, stage = guide.excess_cost, -1
    sharpness = ratio_weight = temperature = 0.0
    for iteration in range(first, last):
        if iteration % RETUNE_EVERY == 0:
            factor = 1.02 if board.figures[-1, EXCESS] > 0 else 0.98
            price[0] = min(max(price[0] * factor, price[1]), price[2])
        if stage != int(STAGES * (origin + rate * iteration)):
            stage = int(STAGES * (origin + rate * iteration))
            sharpness, ratio_weight, temperature = _settings(guide, min(1.0, stage / STAGES))
        before = energy(data, board, guide, sharpness, ratio_weight)
        if not _exchange(data, board, guide, below(guide.rng, len(board.lane))):
            continue
        evaluate(data, board)
        keep_if_best(data, board)
        rise = energy(data, board, guide, sharpness, ratio_weight) - before
        if rise > 20 * temperature or (rise > 0 and uniform(guide.rng) > math.exp(-rise / temperature)):
            undo(data, board)


@inline
def _settings(guide: Guide, spent: float) -> tuple[float, float, float]:
    """The sharpness, the weight of the imbalance and the temperature. At full weight few jobs can move."""
    sharpness = guide.first_sharpness + (LAST_SHARPNESS - guide.first_sharpness) * spent * spent
    ratio_weight = guide.first_ratio_weight ** (1 - spent * spent)
    return sharpness, ratio_weight, cooled(guide.hot, guide.cold, spent)
