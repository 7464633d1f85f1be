"""The kernel of `search`: ruin and recreate on the start periods, guided by Lagrangian prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, record
from milp_sched.heuristics.batch.board import (
    INVALID,
    MODE,
    START,
    STOP,
    Board,
    copy,
    fits,
    lift,
    measure,
    put,
    reschedule,
    restore,
    setup_charge,
    setup_time,
)
from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel

SLIDE_CHANCE = 0.15
FORCE_CHANCE = 0.6


class Guide(NamedTuple):
    """What the prices say, in steps of the objective."""

    occupancy_cost: Floats
    """By mode and start, the price of what the job occupies."""
    surplus: Floats
    favourites: Ints
    """By job, its values of `mode * periods + start`, from the most promising on."""
    period_price: float
    """The mean price of a period."""
    length: int
    """The typical duration of a job."""
    noise: float
    hot: float
    cold: float


class State(NamedTuple):
    current: Ints
    wish: Ints
    gaps: Ints
    """The periods in which some job could start, and for each the first period that is too full for any."""
    neighbours: Ints
    """By period, the last job that starts before it and the first that starts from it on."""


@kernel
def anneal(
    tables: Tables,
    guide: Guide,
    board: Board,
    state: State,
    archive: Archive,
    rng: Rng,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    restore(tables, board, state.current)
    profit = measure(tables, state.current)[0]
    for iteration in range(first, last):
        heat = cooled(guide.hot, guide.cold, origin + rate * iteration)
        low, high = _ruin(tables, guide, board, state, rng) if iteration > 0 else (0, tables.periods)
        _recreate(tables, guide, board, state, rng, low, high)
        threshold = profit - allowed_rise(rng, heat)
        if tables.linked and _hope(tables, board) >= threshold:
            copy(board.placed, state.wish)
            reschedule(tables, board, state.wish, guide.period_price)
        elif tables.linked:
            restore(tables, board, state.current)
            continue
        trial = measure(tables, board.placed)[0]
        if trial < threshold or trial == INVALID:
            restore(tables, board, state.current)
            continue
        copy(board.placed, state.current)
        record(tables, archive, state.current)
        profit = trial


@kernel
def thin_out(tables: Tables, guide: Guide, board: Board, state: State, archive: Archive) -> None:
    """Record ever shorter schedules: drop the job that earns the least per period, again and again."""
    for _ in range(min(len(tables.weight), 200)):
        worst, least = NONE, np.inf
        for job in range(len(tables.weight)):
            mode, start = state.current[MODE, job], state.current[START, job]
            if mode != NONE and not (tables.must_open and start == 0):
                earning = tables.value[mode, start] / (state.current[STOP, job] - start)
                if earning < least:
                    worst, least = job, earning
        if worst == NONE:
            return
        state.current[MODE, worst] = NONE
        reschedule(tables, board, state.current, guide.period_price)
        copy(board.placed, state.current)
        record(tables, archive, state.current)


@inline
def _hope(tables: Tables, board: Board) -> int:
    """The profit before setup costs."""
    total = 0
    for job in range(len(tables.weight)):
        if board.placed[MODE, job] != NONE:
            total += tables.value[board.placed[MODE, job], board.placed[START, job]]
    return total


@inner
def _ruin(tables: Tables, guide: Guide, board: Board, state: State, rng: Rng) -> tuple[int, int]:
    """Disturb the schedule. Returns the periods that jobs which were not chosen should try."""
    kind, low = uniform(rng), below(rng, tables.periods)
    if kind < FORCE_CHANCE:
        low, high = _force(tables, guide, board, rng)
    elif kind < FORCE_CHANCE + SLIDE_CHANCE:
        high = low + 1 + below(rng, 5 * guide.length)
        _slide(tables, guide, board, state, rng, low, high)
    else:
        high, chance = low + 1 + below(rng, 2 * guide.length), 0.5 + uniform(rng)
        other = below(rng, 2 * tables.periods)
        for job in range(len(tables.weight)):
            hit = _overlaps(board, job, low, high) or _overlaps(board, job, other, other + 2)
            if hit and uniform(rng) < chance:
                lift(tables, board, job)
    for job in range(len(tables.weight)):
        if state.current[MODE, job] != NONE and board.placed[MODE, job] == NONE:
            low, high = min(low, state.current[START, job]), max(high, state.current[STOP, job])
    return low - guide.length, high + guide.length


@inline
def _overlaps(board: Board, job: int, start: int, stop: int) -> bool:
    placed = board.placed
    return placed[MODE, job] != NONE and placed[START, job] < stop and placed[STOP, job] > start


@inner
def _force(tables: Tables, guide: Guide, board: Board, rng: Rng) -> tuple[int, int]:
    """Put a job at one of its favourite places, and throw out jobs until it fits."""
    jobs = len(tables.weight)
    job = below(rng, jobs)
    count = (tables.first_mode[job + 1] - tables.first_mode[job]) * tables.periods
    place = guide.favourites[tables.first_mode[job] * tables.periods + int(count * uniform(rng) ** 4)]
    mode, start = place // tables.periods, place % tables.periods
    stop = start + tables.duration[mode, start]
    if board.placed[MODE, job] != NONE:
        lift(tables, board, job)
    if stop > tables.periods:
        return start, start + 1
    other = below(rng, jobs)
    while not fits(tables, board, mode, start, stop):
        other = (other + 1) % jobs
        while not _overlaps(board, other, start, stop):
            other = other + 1 if other + 1 < jobs else 0
        lift(tables, board, other)
    put(tables, board, mode, start, stop, NONE)
    return start, stop


@inner
def _slide(tables: Tables, guide: Guide, board: Board, state: State, rng: Rng, low: int, high: int) -> None:
    """Shift the jobs that start from `low` up to `high`, and drop the jobs that they run into."""
    shift = (1 + int(guide.length * uniform(rng) ** 3)) * (2 * below(rng, 2) - 1)
    edge = high + shift - 1 if shift > 0 else low + shift
    clear, wish = uniform(rng) < 0.6, state.wish
    copy(board.placed, wish)
    for job in range(len(tables.weight)):
        if low <= wish[START, job] < high:
            wish[START, job] = max(0, wish[START, job] + shift)
        elif clear and _overlaps(board, job, edge, edge + 1):
            wish[MODE, job] = NONE
    reschedule(tables, board, wish, guide.period_price)


@inner
def _recreate(
    tables: Tables, guide: Guide, board: Board, state: State, rng: Rng, low: int, high: int
) -> None:
    """Add the job with the best blurred score at its best place, until none fits."""
    thrift, patience, noise = 0.5 + 0.7 * uniform(rng), uniform(rng), guide.noise * uniform(rng)
    gaps = len(board.load)
    for period in range(gaps):
        state.gaps[0, period] = period
    for _ in range(len(tables.weight) if len(tables.weight) < 300 else 30):
        gaps = _survey(tables, board, state, gaps)
        opening = tables.must_open and board.load[0] == 0
        near = _gaps_before(state, gaps, low), _gaps_before(state, gaps, high)
        best, best_mode, best_start, best_stop = -np.inf, NONE, 0, 0
        for mode in range(len(tables.share)):
            job = tables.job_of[mode]
            if board.placed[MODE, job] != NONE:
                continue
            room = tables.capacity - tables.share[mode]
            first, last = (0, gaps) if state.current[MODE, job] != NONE else near
            for gap in range(first, last):
                start = state.gaps[0, gap]
                stop = start + tables.duration[mode, start]
                if stop > state.gaps[1, gap] or board.load[start] > room:
                    continue
                gain = tables.value[mode, start] + (1e17 if opening and start == 0 else 0.0)
                score = gain - thrift * guide.occupancy_cost[mode, start] - patience * guide.surplus[job]
                if score + noise <= best or not fits(tables, board, mode, start, stop):
                    continue
                time, charge = (
                    _likely_setup(tables, guide, board, state, job, start, stop)
                    if tables.linked
                    else (0, 0.0)
                )
                score += (
                    noise * uniform(rng)
                    - charge
                    - time * guide.period_price * tables.share[mode] / tables.capacity
                )
                if (
                    score > best
                    and gain > charge
                    and (time == 0 or fits(tables, board, mode, start, stop + time))
                ):
                    best, best_mode, best_start, best_stop = score, mode, start, stop + time
        if best_mode == NONE:
            return
        put(tables, board, best_mode, best_start, best_stop, NONE)


@inline
def _gaps_before(state: State, gaps: int, period: int) -> int:
    count = 0
    while count < gaps and state.gaps[0, count] < period:
        count += 1
    return count


@inner
def _survey(tables: Tables, board: Board, state: State, gaps: int) -> int:
    """Drop the gaps that have filled, and find how far each of the others reaches. Returns their number."""
    kept = 0
    for gap in range(gaps):
        if board.load[state.gaps[0, gap]] < tables.capacity:
            state.gaps[0, kept] = state.gaps[0, gap]
            kept += 1
    for gap in range(kept - 1, -1, -1):
        joined = gap + 1 < kept and state.gaps[0, gap + 1] == state.gaps[0, gap] + 1
        state.gaps[1, gap] = state.gaps[1, gap + 1] if joined else state.gaps[0, gap] + 1
    if tables.linked and tables.serial:
        _find_neighbours(board, state.neighbours)
    return kept


@inline
def _find_neighbours(board: Board, neighbours: Ints) -> None:
    periods = len(board.load)
    for period in range(periods + 1):
        neighbours[0, period] = neighbours[1, period] = NONE
    for job in range(len(board.order)):
        if board.placed[MODE, job] != NONE:
            neighbours[0, board.placed[START, job] + 1] = neighbours[1, board.placed[START, job]] = job
    for period in range(periods):
        if neighbours[0, period + 1] == NONE:
            neighbours[0, period + 1] = neighbours[0, period]
        if neighbours[1, periods - period - 1] == NONE:
            neighbours[1, periods - period - 1] = neighbours[1, periods - period]


@inline
def _likely_setup(
    tables: Tables, guide: Guide, board: Board, state: State, job: int, start: int, stop: int
) -> tuple[int, float]:
    """The job's setup time and what its setups add to the costs, before predecessors are named."""
    if tables.serial:
        after, following = state.neighbours[0, start], state.neighbours[1, start]
        charge = float(setup_charge(tables, after, job))
        if following != NONE:
            charge += setup_charge(tables, job, following) - setup_charge(tables, after, following)
            charge += (
                guide.period_price
                * (setup_time(tables, job, following) - setup_time(tables, after, following))
                / 2
            )
        return setup_time(tables, after, job), charge
    best, least, first = NONE, np.inf, True
    for after in range(len(tables.weight)):
        if board.placed[MODE, after] != NONE and board.placed[START, after] < start:
            first = first and board.placed[STOP, after] > start
            cost = setup_charge(tables, after, job) + guide.period_price * setup_time(tables, after, job)
            if cost < least:
                best, least = after, cost
                if cost == 0:
                    break
    best = NONE if first else best
    return setup_time(tables, best, job), float(setup_charge(tables, best, job))
