"""The genetic algorithms on random keys (GA-I) and on batch sequences (GA-II), of section 3.6."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import SIZE, record
from milp_sched.heuristics.batch.board import INVALID, MODE, START, copy, schedules, sort_by
from milp_sched.heuristics.papers.batch.batches import Kit, decode, random_sequence, renumber, repair
from milp_sched.heuristics.papers.batch.moves import move, move_count
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import below, uniform
from milp_sched.heuristics.selection import SCHEMES, UNIVERSAL, select
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel

MOVE_ATTEMPTS = 10


class Pool(NamedTuple):
    """Individuals by row: parents and children, then one for each slot of the archive, then immigrants."""

    keys: Floats
    sequences: Ints
    loss: Floats
    """Minus the profit; infinite in a row not yet filled."""
    rows: Ints
    """The rows of the population, then those for its children."""
    candidates: Ints
    fitness: Floats
    wheel: Floats
    parents: Ints
    mask: Ints
    """By gene or batch, whether a child takes it from its second parent."""
    on_keys: bool
    one_point: bool
    scheme: int
    moves: int
    changes: int
    mutation: float
    immigration: float


def ga_keys(run: Run) -> None:
    conduct(run, partial(_create, on_keys=True))


def ga_batches(run: Run) -> None:
    conduct(run, partial(_create, on_keys=False))


def _create(run: Run, tables: Tables, on_keys: bool) -> Heuristic:
    params, jobs = run.params, len(tables.weight)
    size, scheme = params["population"], SCHEMES[params["selection"]]
    count = 2 * size + 2 * (params.get("archive", SIZE) + 1)
    pool = Pool(
        np.zeros((count, jobs)),
        schedules(tables, count),
        np.full(count, np.inf),
        np.arange(2 * size),
        np.arange(count),
        np.zeros(count),
        np.zeros(count),
        np.arange(4 if scheme == UNIVERSAL else 2),
        np.arange(jobs),
        on_keys,
        params["crossover"] == "one-point",
        scheme,
        move_count(tables),
        params["changes"],
        float(params["mutation"]),
        float(params["immigration"]),
    )
    return Heuristic(_advance, pool, size)


@kernel
def _advance(tables: Tables, kit: Kit, pool: Pool, first: int, last: int) -> None:
    size = len(pool.rows) // 2
    for iteration in range(first, last):
        if iteration < 0:
            _immigrate(tables, kit, pool, -1 - iteration)
            continue
        count = _list_candidates(tables, kit, pool)
        for child in range(size):
            if child % 2 == 0:
                select(kit.rng, pool.scheme, pool.fitness[:count], pool.parents, pool.wheel)
                _draw_mask(kit, pool)
            one, other = (
                pool.candidates[pool.parents[child % 2]],
                pool.candidates[pool.parents[1 - child % 2]],
            )
            _breed(tables, kit, pool, one, other, pool.rows[size + child])
        for child in pool.rows[size:]:
            _evaluate(tables, kit, pool, child)
        sort_by(pool.rows, pool.loss)


@inline
def _list_candidates(tables: Tables, kit: Kit, pool: Pool) -> int:
    """The population, the archive and this generation's immigrants. Returns their number."""
    size, slots = len(pool.rows) // 2, len(kit.archive.profit)
    members = 0
    for profit in kit.archive.profit:
        members += profit != INVALID
    count = 0
    for row in range(2 * size + slots, 2 * size + slots + int(pool.immigration * members + 0.5)):
        _immigrate(tables, kit, pool, row)
        pool.candidates[count], count = row, count + 1
    for slot in range(slots):
        if kit.archive.profit[slot] != INVALID and pool.loss[2 * size + slot] < np.inf:
            pool.candidates[count], count = 2 * size + slot, count + 1
    for row in pool.rows[:size]:
        pool.candidates[count], count = row, count + 1
    for index in range(count):
        pool.fitness[index] = max(0.0, -pool.loss[pool.candidates[index]])
    return count


@inner
def _immigrate(tables: Tables, kit: Kit, pool: Pool, row: int) -> None:
    if pool.on_keys:
        for job in range(len(pool.mask)):
            pool.keys[row, job] = uniform(kit.rng)
    else:
        random_sequence(tables, kit, pool.sequences[row])
    _evaluate(tables, kit, pool, row)


@inner
def _evaluate(tables: Tables, kit: Kit, pool: Pool, row: int) -> None:
    if pool.on_keys:
        pool.loss[row] = -decode(tables, kit, pool.keys[row])
    else:
        renumber(kit, pool.sequences[row])
        copy(pool.sequences[row], kit.trial)
        pool.loss[row] = -repair(tables, kit, kit.trial)
    slot = record(tables, kit.archive, kit.trial)
    if slot != NONE:
        kept = len(pool.rows) + slot
        pool.loss[kept] = pool.loss[row]
        copy(pool.sequences[row], pool.sequences[kept])
        for job in range(len(pool.mask)):
            pool.keys[kept, job] = pool.keys[row, job]


@inline
def _draw_mask(kit: Kit, pool: Pool) -> None:
    cut = 1 + below(kit.rng, len(pool.mask) - 1)
    for place in range(len(pool.mask)):
        pool.mask[place] = int(place >= cut) if pool.one_point else below(kit.rng, 2)


@inline
def _breed(tables: Tables, kit: Kit, pool: Pool, one: int, other: int, child: int) -> None:
    jobs = len(pool.mask)
    changes = 1 + below(kit.rng, pool.changes) if uniform(kit.rng) < pool.mutation else 0
    if pool.on_keys:
        for job in range(jobs):
            pool.keys[child, job] = pool.keys[other if pool.mask[job] else one, job]
        for _ in range(changes):
            pool.keys[child, below(kit.rng, jobs)] = uniform(kit.rng)
        return
    sequence = pool.sequences[child]
    if pool.one_point:
        _cross_at_point(kit, pool.sequences[one], pool.sequences[other], sequence)
    else:
        _cross_along_path(kit, pool.mask, pool.sequences[one], pool.sequences[other], sequence)
    for _ in range(changes):
        for _ in range(MOVE_ATTEMPTS):
            # The moves with even numbers are those that keep every job.
            if move(tables, kit, 2 * below(kit.rng, pool.moves // 2), sequence, kit.draft):
                copy(kit.draft, sequence)
                break


@inner
def _cross_at_point(kit: Kit, one: Ints, other: Ints, child: Ints) -> None:
    """OPOX: the first batches of one parent, then the other jobs as the other parent batches them."""
    cut = 2 + 2 * below(kit.rng, renumber(kit, one) - 1)
    for job in range(len(kit.order)):
        kept = one[START, job] < cut
        child[MODE, job] = one[MODE, job] if kept else other[MODE, job]
        child[START, job] = one[START, job] if kept else cut + other[START, job]


@inner
def _cross_along_path(kit: Kit, mask: Ints, one: Ints, other: Ints, child: Ints) -> None:
    """PUOX: each place takes the batch of the parent that the mask names, less the jobs already taken.

    Jobs on no such batch fill the places left empty one by one, in the other parent's order.
    """
    jobs, filled = len(mask), kit.room
    for place in range(jobs):
        filled[place] = 0
    for job in range(jobs):
        first, second = one[START, job] // 2, other[START, job] // 2
        first, second = jobs if mask[first] else first, second if mask[second] else jobs
        child[MODE, job] = one[MODE, job] if first < second else other[MODE, job]
        child[START, job] = min(first, second)
        if child[START, job] < jobs:
            filled[child[START, job]] = 1
    sort_by(kit.order, other[START])
    place = 0
    for job in kit.order:
        if child[START, job] == jobs:
            while filled[place]:
                place += 1
            child[START, job], filled[place] = place, 1
