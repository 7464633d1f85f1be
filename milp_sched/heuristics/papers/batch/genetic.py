"""The genetic algorithms on random keys (GA-I) and on batch sequences (GA-II): Algorithms 5 and 6."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import SIZE, member_count, record
from milp_sched.heuristics.batch.board import INVALID, copy, schedules, sort_by
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.batches import Kit, decode, random_sequence, renumber, repair
from milp_sched.heuristics.papers.batch.crossover import cross_along_path, cross_at_point
from milp_sched.heuristics.papers.batch.moves import REORDERING, move, usable
from milp_sched.heuristics.papers.batch.thesis import Heuristic, conduct
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.heuristics.selection import ROULETTE, SCHEMES, TOURNAMENT, UNIVERSAL, select
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel

GROUP = 4
"""The individuals in a pair's two tournaments, and the pointers of SUS."""


class Pool(NamedTuple):
    """Individuals by row: parents and children, then one for each slot of the archive, then immigrants."""

    keys: Floats
    sequences: Ints
    schedules: Ints
    loss: Floats
    """Minus the profit; infinite in a row not yet filled."""
    rows: Ints
    """The rows of the population, then those for its children."""
    candidates: Ints
    fitness: Floats
    wheel: Floats
    parents: Ints
    genes: Ints
    mask: Ints
    """By gene or batch, whether a child takes it from its second parent."""
    on_keys: bool
    one_point: bool
    scheme: int
    moves: Ints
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
        schedules(tables, count),
        np.full(count, np.inf),
        np.arange(2 * size),
        np.arange(count),
        np.zeros(count),
        np.zeros(count),
        np.arange(GROUP),
        np.arange(jobs),
        np.arange(jobs),
        on_keys,
        params["crossover"] == "one-point",
        scheme,
        usable(tables, REORDERING),
        params["changes"],
        float(params["mutation"]),
        float(params["immigration"]),
    )
    return Heuristic(_advance, pool, size)


@kernel
def _advance(tables: Tables, kit: Kit, pool: Pool, first: int, last: int) -> None:
    size, gate = len(pool.rows) // 2, len(pool.rows) + len(kit.archive.profit)
    for iteration in range(first, last):
        if iteration < 0:
            _immigrate(tables, kit, pool, -1 - iteration)
            _archive(tables, kit, pool, -1 - iteration)
            continue
        immigrants = int(pool.immigration * member_count(kit.archive) + 0.5)
        for row in range(gate, gate + immigrants):
            _immigrate(tables, kit, pool, row)
        count = _list_candidates(kit, pool, gate + immigrants)
        for child in range(size):
            if child % 2 == 0:
                select_pair(kit.rng, pool.scheme, pool.fitness[:count], pool.parents, pool.wheel)
                _draw_mask(kit, pool)
            one, other = pool.parents[child % 2], pool.parents[1 - child % 2]
            _breed(tables, kit, pool, pool.candidates[one], pool.candidates[other], pool.rows[size + child])
        for row in range(gate, gate + immigrants):
            _archive(tables, kit, pool, row)
        for row in pool.rows[size:]:
            _archive(tables, kit, pool, row)
        sort_by(pool.rows, pool.loss)


@inline
def _list_candidates(kit: Kit, pool: Pool, end: int) -> int:
    """The population, the archive and the immigrants, whose rows stop at `end`. Returns their number."""
    count = len(pool.rows) // 2
    for index in range(count):
        pool.candidates[index] = pool.rows[index]
    for row in range(len(pool.rows), end):
        slot = row - len(pool.rows)
        if slot >= len(kit.archive.profit) or (
            kit.archive.profit[slot] != INVALID and pool.loss[row] < np.inf
        ):
            pool.candidates[count], count = row, count + 1
    for index in range(count):
        pool.fitness[index] = max(0.0, -pool.loss[pool.candidates[index]])
    return count


@kernel
def select_pair(rng: Rng, scheme: int, fitness: Floats, parents: Ints, wheel: Floats) -> None:
    """Put two different indices into `fitness` first in `parents`, which has four places (section 3.6.2).

    BTS takes the better of each pair among four different individuals. SUS takes two at its four pointers.
    FPS takes one with the chance z / Σ z, and then another from the wheel without the first.
    """
    last = len(fitness) - 1
    if scheme == TOURNAMENT:
        drawn = 0
        while drawn < min(GROUP, len(fitness)):
            parents[drawn], fresh = below(rng, len(fitness)), True
            for earlier in parents[:drawn]:
                fresh = fresh and earlier != parents[drawn]
            drawn += fresh
        for rival in range(2, drawn):
            if fitness[parents[rival]] > fitness[parents[rival - 2]]:
                parents[rival - 2] = parents[rival]
        return
    select(rng, scheme, fitness, parents if scheme == UNIVERSAL else parents[:1], wheel)
    first = parents[0]
    for other in parents[1 : GROUP if scheme == UNIVERSAL else 1]:
        if other != first:
            parents[1] = other
            return
    fitness[first], fitness[last] = fitness[last], fitness[first]
    select(rng, ROULETTE, fitness[:last], parents[1:2], wheel)
    fitness[first], fitness[last] = fitness[last], fitness[first]
    parents[1] = last if parents[1] == first else parents[1]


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
    copy(kit.trial, pool.schedules[row])


@inner
def _archive(tables: Tables, kit: Kit, pool: Pool, row: int) -> None:
    """Offer the archive an individual's schedule, and keep its chromosome with it."""
    slot = record(tables, kit.archive, pool.schedules[row])
    if slot != NONE:
        kept = len(pool.rows) + slot
        pool.loss[kept] = pool.loss[row]
        copy(pool.sequences[row], pool.sequences[kept])
        for job in range(len(pool.mask)):
            pool.keys[kept, job] = pool.keys[row, job]


@inline
def _draw_mask(kit: Kit, pool: Pool) -> None:
    """OPX cuts at one of the n − 1 places between genes. PUX and PUOX toss a coin for each place."""
    cut = 1 + below(kit.rng, len(pool.mask) - 1)
    for place in range(len(pool.mask)):
        pool.mask[place] = int(place >= cut) if pool.one_point else below(kit.rng, 2)


@inline
def _breed(tables: Tables, kit: Kit, pool: Pool, one: int, other: int, child: int) -> None:
    """Cross, and with the chance α redraw U(1, αmax) different keys or make as many moves (section 3.6.3)."""
    jobs, sequence = len(pool.mask), pool.sequences[child]
    changes = 1 + below(kit.rng, pool.changes) if uniform(kit.rng) < pool.mutation else 0
    if pool.on_keys:
        for job in range(jobs):
            pool.keys[child, job] = pool.keys[other if pool.mask[job] else one, job]
        for index in range(min(changes, jobs)):
            swap(pool.genes, index, index + below(kit.rng, jobs - index))
            pool.keys[child, pool.genes[index]] = uniform(kit.rng)
    else:
        if pool.one_point:
            cut = 1 + below(kit.rng, renumber(kit, pool.sequences[one]) - 1)
            cross_at_point(kit, pool.sequences[one], pool.sequences[other], cut, sequence)
        else:
            cross_along_path(kit, pool.sequences[one], pool.sequences[other], pool.mask, sequence)
        for _ in range(changes):
            _make_a_move(tables, kit, pool.moves, sequence)
    _evaluate(tables, kit, pool, child)


@inline
def _make_a_move(tables: Tables, kit: Kit, kinds: Ints, sequence: Ints) -> None:
    shuffle(kit.rng, kinds, len(kinds))
    for kind in kinds:
        if move(tables, kit, kind, sequence, kit.draft):
            copy(kit.draft, sequence)
            return
