"""The two genetic algorithms of the batch thesis (2017): section 3.6, Algorithms 5 and 6.

In GA-I (`ga-keys`) a chromosome has a random key for each job, which `decode` turns into a schedule. In GA-II
(`ga-batches`) it is a sequence of batches that holds all jobs, which `repair` cuts down to a schedule. The
fitness is the schedule's profit. An iteration is one generation:

1. Immigration: some random individuals are made, in proportion to the size of the archive.
2. Selection: pairs of parents are chosen from the population, the archive and the immigrants.
3. Crossover: each pair has two children. GA-I mixes the keys; GA-II uses `crossover.py`.
4. Mutation: with some chance, GA-I draws a few of a child's keys anew, and GA-II makes a few moves.
5. Elitism: the fitter half of the parents and children is the next population.

The schedules of all new individuals are offered to the archive.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import member_count, record, slot_count
from milp_sched.heuristics.batch.schedules import INVALID, copy, empty_schedules, sort_by
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.batches import Workspace, decode, random_sequence, renumber, repair
from milp_sched.heuristics.papers.batch.crossover import cross_along_path, cross_at_point
from milp_sched.heuristics.papers.batch.moves import REORDERING, move, usable_moves
from milp_sched.heuristics.papers.batch.thesis import Heuristic, run_heuristic
from milp_sched.heuristics.rng import Rng, below, shuffle, uniform
from milp_sched.heuristics.selection import ROULETTE, SCHEMES, TOURNAMENT, UNIVERSAL, select
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, inner, kernel

SELECTION_GROUP = 4
"""The individuals in a pair's two tournaments, and universal sampling's pointers (Figures 3.12, 3.14)."""


class Pool(NamedTuple):
    """The individuals, and the method's parameters.

    The first four arrays have a row for each individual. The rows of the parents and children come first,
    then one for each slot of the archive, and then those of the immigrants.
    """

    keys: Floats
    """The chromosomes of GA-I."""
    sequences: Ints
    """The chromosomes of GA-II."""
    schedules: Ints
    loss: Floats
    """Minus the profit, so that sorting puts the fittest first. It is infinite in a row not yet filled."""
    rows: Ints
    """The rows of the population, and then those that are free for its children."""
    candidates: Ints
    """The rows from which this generation's parents are chosen."""
    fitness: Floats
    """For each of those, its profit, or 0 if that is negative."""
    wheel: Floats
    """Room for the roulette wheel."""
    parents: Ints
    """The indices in `candidates` of the selected pair, and room for the rest of its group."""
    genes: Ints
    """The jobs, in an order that mutation shuffles."""
    mask: Ints
    """By gene or batch, whether a child takes it from its second parent."""
    on_keys: bool
    """Whether this is GA-I."""
    one_point: bool
    """Whether the crossover is at one point, and not uniform."""
    scheme: int
    """The selection, as in `SCHEMES`."""
    moves: Ints
    """The kinds of move by which GA-II mutates."""
    changes: int
    mutation: float
    immigration: float


def ga_keys(run: Run) -> None:
    """Run GA-I and then NSTB.

    Args:
        run: As for `run_heuristic`.
    """
    run_heuristic(run, partial(_make, on_keys=True))


def ga_batches(run: Run) -> None:
    """Run GA-II and then NSTB.

    Args:
        run: As for `run_heuristic`.
    """
    run_heuristic(run, partial(_make, on_keys=False))


def _make(run: Run, tables: Tables, on_keys: bool) -> Heuristic:
    params = run.params
    jobs = len(tables.weight)
    size = params["population"]
    rows = 2 * size + 2 * slot_count(run)
    pool = Pool(
        keys=np.zeros((rows, jobs)),
        sequences=empty_schedules(tables, rows),
        schedules=empty_schedules(tables, rows),
        loss=np.full(rows, np.inf),
        rows=np.arange(2 * size),
        candidates=np.arange(rows),
        fitness=np.zeros(rows),
        wheel=np.zeros(rows),
        parents=np.arange(SELECTION_GROUP),
        genes=np.arange(jobs),
        mask=np.arange(jobs),
        on_keys=on_keys,
        one_point=params["crossover"] == "one-point",
        scheme=SCHEMES[params["selection"]],
        moves=usable_moves(tables, REORDERING),
        changes=params["changes"],
        mutation=float(params["mutation"]),
        immigration=float(params["immigration"]),
    )
    return Heuristic(_advance, pool, individuals=size)


@kernel
def _advance(tables: Tables, work: Workspace, pool: Pool, first: int, last: int, creating: bool) -> None:
    size = len(pool.rows) // 2
    first_immigrant = len(pool.rows) + len(work.archive.profit)
    for iteration in range(first, last):
        if creating:
            _make_random(tables, work, pool, iteration)
            _archive(tables, work, pool, iteration)
            continue
        end = first_immigrant + int(pool.immigration * member_count(work.archive) + 0.5)
        for row in range(first_immigrant, end):
            _make_random(tables, work, pool, row)
        count = _list_candidates(work, pool, end)
        for child in range(size):
            if child % 2 == 0:
                select_pair(work.rng, pool.scheme, pool.fitness[:count], pool.parents, pool.wheel)
                _draw_mask(work, pool)
            # The pair's second child has the parents the other way round.
            one = pool.candidates[pool.parents[child % 2]]
            other = pool.candidates[pool.parents[1 - child % 2]]
            _breed(tables, work, pool, one, other, pool.rows[size + child])
        for row in range(first_immigrant, end):
            _archive(tables, work, pool, row)
        for row in pool.rows[size:]:
            _archive(tables, work, pool, row)
        sort_by(pool.rows, pool.loss)


@inline
def _list_candidates(work: Workspace, pool: Pool, end: int) -> int:
    """List the population, the archive, and the immigrants up to the row `end`. Return their number."""
    count = len(pool.rows) // 2
    for index in range(count):
        pool.candidates[index] = pool.rows[index]
    for row in range(len(pool.rows), end):
        slot = row - len(pool.rows)
        is_immigrant = slot >= len(work.archive.profit)
        # A warm start in the archive has no chromosome, and so cannot breed.
        if is_immigrant or (work.archive.profit[slot] != INVALID and pool.loss[row] < np.inf):
            pool.candidates[count] = row
            count += 1
    for index in range(count):
        pool.fitness[index] = max(0.0, -pool.loss[pool.candidates[index]])
    return count


@kernel
def select_pair(rng: Rng, scheme: int, fitness: Floats, parents: Ints, wheel: Floats) -> None:
    """Select two different parents (section 3.6.2).

    Binary tournaments take the fitter of each pair among four different individuals. Universal sampling takes
    two of those at its four pointers. The roulette wheel takes one with a chance in proportion to its
    fitness, and then another from the wheel without the first.

    Args:
        rng: The random numbers.
        scheme: `TOURNAMENT`, `UNIVERSAL` or `ROULETTE`.
        fitness: The fitness of each candidate.
        parents: Has `SELECTION_GROUP` places. The first two receive the parents, as indices into `fitness`.
        wheel: Room for as many numbers as `fitness` has.
    """
    if scheme == TOURNAMENT:
        _hold_tournaments(rng, fitness, parents)
        return
    pointers = SELECTION_GROUP if scheme == UNIVERSAL else 1
    select(rng, scheme, fitness, parents[:pointers], wheel)
    first = parents[0]
    for other in parents[1:pointers]:
        if other != first:
            parents[1] = other
            return
    # The first parent changes places with the last candidate, so that a shorter wheel leaves it out.
    last = len(fitness) - 1
    fitness[first], fitness[last] = fitness[last], fitness[first]
    select(rng, ROULETTE, fitness[:last], parents[1:2], wheel)
    fitness[first], fitness[last] = fitness[last], fitness[first]
    if parents[1] == first:
        parents[1] = last


@inline
def _hold_tournaments(rng: Rng, fitness: Floats, parents: Ints) -> None:
    """Draw different entrants into `parents`. The third challenges the first, and the fourth the second."""
    drawn = 0
    while drawn < min(SELECTION_GROUP, len(fitness)):
        parents[drawn] = below(rng, len(fitness))
        is_new = True
        for earlier in parents[:drawn]:
            is_new = is_new and earlier != parents[drawn]
        if is_new:
            drawn += 1
    for challenger in range(2, drawn):
        if fitness[parents[challenger]] > fitness[parents[challenger - 2]]:
            parents[challenger - 2] = parents[challenger]


@inner
def _make_random(tables: Tables, work: Workspace, pool: Pool, row: int) -> None:
    """Fill a row with a random individual."""
    if pool.on_keys:
        for job in range(len(pool.mask)):
            pool.keys[row, job] = uniform(work.rng)
    else:
        random_sequence(tables, work, pool.sequences[row])
    _evaluate(tables, work, pool, row)


@inner
def _evaluate(tables: Tables, work: Workspace, pool: Pool, row: int) -> None:
    """Work out the schedule and the loss of a row's chromosome."""
    if pool.on_keys:
        pool.loss[row] = -decode(tables, work, pool.keys[row])
    else:
        renumber(work, pool.sequences[row])
        copy(pool.sequences[row], work.trial)
        pool.loss[row] = -repair(tables, work, work.trial)
    copy(work.trial, pool.schedules[row])


@inner
def _archive(tables: Tables, work: Workspace, pool: Pool, row: int) -> None:
    """Offer the archive an individual's schedule. If it gets a slot, copy the chromosome to its row."""
    slot = record(tables, work.archive, pool.schedules[row])
    if slot != NONE:
        slot_row = len(pool.rows) + slot
        pool.loss[slot_row] = pool.loss[row]
        copy(pool.sequences[row], pool.sequences[slot_row])
        for job in range(len(pool.mask)):
            pool.keys[slot_row, job] = pool.keys[row, job]


@inline
def _draw_mask(work: Workspace, pool: Pool) -> None:
    """Draw a pair's mask: a cut between two genes for a one-point crossover, and else a coin for each."""
    cut = 1 + below(work.rng, len(pool.mask) - 1)
    for place in range(len(pool.mask)):
        pool.mask[place] = int(place >= cut) if pool.one_point else below(work.rng, 2)


@inline
def _breed(tables: Tables, work: Workspace, pool: Pool, one: int, other: int, child: int) -> None:
    """Cross two rows into the row `child`, and perhaps mutate it up to `changes` times (section 3.6.3)."""
    jobs = len(pool.mask)
    changes = 1 + below(work.rng, pool.changes) if uniform(work.rng) < pool.mutation else 0
    if pool.on_keys:
        for job in range(jobs):
            pool.keys[child, job] = pool.keys[other if pool.mask[job] else one, job]
        for index in range(min(changes, jobs)):
            swap(pool.genes, index, index + below(work.rng, jobs - index))  # So no gene is drawn twice.
            pool.keys[child, pool.genes[index]] = uniform(work.rng)
    else:
        sequence = pool.sequences[child]
        if pool.one_point:
            cut = 1 + below(work.rng, renumber(work, pool.sequences[one]) - 1)
            cross_at_point(work, pool.sequences[one], pool.sequences[other], cut, sequence)
        else:
            cross_along_path(work, pool.sequences[one], pool.sequences[other], pool.mask, sequence)
        for _ in range(changes):
            _make_a_move(tables, work, pool.moves, sequence)
    _evaluate(tables, work, pool, child)


@inline
def _make_a_move(tables: Tables, work: Workspace, kinds: Ints, sequence: Ints) -> None:
    """Try the kinds of move in random order, and make the first that is not cancelled."""
    shuffle(work.rng, kinds, len(kinds))
    for kind in kinds:
        if move(tables, work, kind, sequence, work.draft):
            copy(work.draft, sequence)
            return
