"""The non-identical start time batch algorithm, NSTB (section 3.8, Algorithm 9)."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish, record
from milp_sched.heuristics.batch.board import INVALID, MODE, START, STOP, copy, is_same, schedules, sort_by
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.staggering import (
    Bench,
    Layout,
    merge,
    new_bench,
    rearrange,
    spin,
    survey,
    try_starts,
)
from milp_sched.heuristics.rng import Rng, below, make_rng, uniform
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel
from milp_sched.solvers.batch.quick import tables_of

STEPS, REARRANGE, INSERT = 5, 2, 4
"""Places in the cycle of steps that have subiterations. At the others a single job moves."""
ENTRANTS = 4
MOST_MEMBERS, MOST_COLUMNS = 10_000, 1_000_000
"""Limits on the population, and on its size times the number of jobs."""


class Population(NamedTuple):
    members: Ints
    openings: Ints
    digests: Ints
    merges: Ints
    """How many merging steps each member has had. It makes up for those it has missed when it is drawn."""
    size: Ints
    subiterations: int
    best_entrant: float


def nstb(run: Run) -> None:
    archive = new_archive(run)
    if run.best is not None:
        stagger(run, archive, make_rng(run.seed))
    publish(run, archive)


def stagger(run: Run, archive: Archive, rng: Rng) -> None:
    """Grow a population from the archive's members, and offer the archive each new one."""
    tables, first_members = run.once(tables_of), archive.members[archive.profit != INVALID]
    if len(first_members) == 0:
        return
    jobs = len(tables.weight)
    most = max(len(first_members), min(MOST_MEMBERS, MOST_COLUMNS // jobs))
    bench, (digests, merges) = new_bench(tables, rng), np.zeros((2, most), dtype=np.int64)
    population = Population(
        schedules(tables, most),
        np.zeros((most, jobs), dtype=np.int64),
        digests,
        merges,
        np.zeros(1, dtype=np.int64),
        run.params["subiterations"],
        float(run.params["best_entrant"]),
    )
    for member in first_members:
        _find_batches(bench.layout, member)
        _enrol(rng, population, member, bench.layout.opening, 0)
    drive(
        run,
        lambda first, last, *_: _advance(tables, bench, population, archive, first, last),
        partial(offer_best, run, archive),
        counter="nstb_iterations",
    )


@kernel
def _find_batches(layout: Layout, schedule: Ints) -> None:
    """Fill `layout.opening`. A batch is a run of jobs that overlap."""
    opening, reach = 0, 0
    sort_by(layout.order, schedule[START])
    for job in layout.order:
        if schedule[MODE, job] != NONE:
            opening = schedule[START, job] if schedule[START, job] >= reach else opening
            layout.opening[job], reach = opening, max(reach, schedule[STOP, job])


@kernel
def _enrol(rng: Rng, population: Population, schedule: Ints, opening: Ints, merges: int) -> bool:
    """Add a schedule unless it is a member. In a full population it takes the place of a random one."""
    size, digest = population.size[0], 0
    for job in range(len(opening)):
        code = 0 if schedule[MODE, job] == NONE else 1 + schedule[MODE, job] + 1009 * schedule[START, job]
        digest = (48271 * digest + code) % 2147483647
    for slot in range(size):
        if population.digests[slot] == digest and is_same(population.members[slot], schedule):
            return False
    slot = size if size < len(population.digests) else below(rng, size)
    population.size[0], population.digests[slot], population.merges[slot] = (
        max(size, slot + 1),
        digest,
        merges,
    )
    copy(schedule, population.members[slot])
    for job in range(len(opening)):
        population.openings[slot, job] = opening[job]
    return True


@kernel
def _advance(
    tables: Tables, bench: Bench, population: Population, archive: Archive, first: int, last: int
) -> None:
    for iteration in range(first, last):
        step = iteration // population.subiterations
        merges = (step + STEPS - 1) // STEPS  # batches merge after the first step of each cycle
        count = _draw_member(tables, bench, population, merges)
        if step % STEPS == INSERT:
            changed = _insert(tables, bench, count, population.best_entrant)
        else:
            changed = _move(tables, bench, count, step % STEPS == REARRANGE)
        if changed and _enrol(bench.rng, population, bench.board.placed, bench.layout.opening, merges):
            record(tables, archive, bench.board.placed)


@inline
def _draw_member(tables: Tables, bench: Bench, population: Population, merges: int) -> int:
    """Lay out a random member. Returns its number of batches."""
    layout, slot = bench.layout, below(bench.rng, population.size[0])
    copy(population.members[slot], layout.base)
    for job in range(len(layout.opening)):
        layout.opening[job] = population.openings[slot, job]
    count = survey(tables, layout)
    for _ in range(population.merges[slot], merges):
        if not merge(layout, count, bench.waiting):
            break
        count = survey(tables, layout)
    population.merges[slot] = merges
    for job in range(len(layout.opening)):
        population.openings[slot, job] = layout.opening[job]
    return count


@inline
def _move(tables: Tables, bench: Bench, count: int, every_job: bool) -> bool:
    """Lines 5 to 12, or 24 to 26: move one random job, or all, of a random batch with two or more."""
    layout, shared = bench.layout, 0
    for batch in range(count):
        if layout.size[batch] > 1:
            bench.options[shared], shared = batch, shared + 1
    if shared == 0:
        return False
    batch = bench.options[below(bench.rng, shared)]
    if every_job:
        return rearrange(tables, bench, batch)
    size = 0
    for job in layout.order:
        if layout.base[MODE, job] != NONE and layout.batch_of[job] == batch:
            bench.options[size], size = layout.base[MODE, job], size + 1
    return try_starts(tables, bench, batch, bench.options[below(bench.rng, size)])


@inline
def _insert(tables: Tables, bench: Bench, count: int, best_entrant: float) -> bool:
    """Lines 34 to 45: a batch by FPS on its space, and for it a job by a tournament."""
    layout, roomy = bench.layout, 0
    for batch in range(count):
        if layout.space[batch] > 0:
            bench.options[roomy], bench.fitness[roomy] = batch, layout.space[batch]
            roomy += 1
    if roomy == 0:
        return False
    batch = spin(bench, roomy)
    mode = _tournament(tables, bench, layout.edges[batch], layout.edges[batch + 1], best_entrant)
    if mode == NONE:
        return False
    layout.opening[tables.job_of[mode]] = layout.edges[batch]
    return try_starts(tables, bench, batch, mode)


@inline
def _tournament(tables: Tables, bench: Bench, low: int, high: int, chance: float) -> int:
    """PTS among four random modes of jobs not chosen, ranked by their mean profit in the batch (3.68).

    The k-th wins with the chance p (1 − p)^(k − 1), and the last takes what is left.
    """
    modes, count = bench.options, 0
    for mode in range(len(tables.share)):
        if bench.layout.base[MODE, tables.job_of[mode]] == NONE:
            modes[count], count = mode, count + 1
    entrants = min(ENTRANTS, count)
    for index in range(entrants):
        swap(modes, index, index + below(bench.rng, count - index))
        bench.fitness[modes[index]] = 0
        for period in range(low, high):
            bench.fitness[modes[index]] -= tables.value[modes[index], period]
    sort_by(modes[:entrants], bench.fitness)
    for index in range(entrants):
        if index == entrants - 1 or uniform(bench.rng) < chance:
            return modes[index]
    return NONE
