"""The non-identical start time batch algorithm, NSTB: section 3.8 and Algorithm 9 of the batch thesis (2017).

The thesis's other heuristics start all jobs of a batch together. NSTB takes their schedules as a population,
and lets jobs start later within their batch. It repeats a cycle of six steps:

1. move one job of a batch to another start;
2. merge neighbouring batches that both have unused space, so that jobs can move further;
3. move one job again;
4. rearrange all jobs of a batch;
5. move one job again;
6. insert a job that is not chosen into a batch with unused space.

Each step but the merging makes `subiterations` attempts, and one attempt is one iteration here. It changes a
copy of a random member (`staggering.py`). A valid new schedule joins the population, whether it is better or
not, and is offered to the archive. The merging concerns every member, but is put off until one is drawn.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, new_archive, offer_best, publish, record
from milp_sched.heuristics.batch.schedules import (
    INVALID,
    MODE,
    START,
    STOP,
    copy,
    empty_schedules,
    is_same,
    sort_by,
)
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.operators import swap
from milp_sched.heuristics.papers.batch.staggering import (
    Layout,
    Staggering,
    measure_batches,
    merge,
    new_staggering,
    rearrange,
    spin_wheel,
    try_starts,
)
from milp_sched.heuristics.rng import Rng, below, make_rng, uniform
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables, to_tables
from milp_sched.problems.numbers import Ints
from milp_sched.run import Run
from milp_sched.run.jit import inline, kernel

CYCLE_STEPS = 5
"""The steps of a cycle that make attempts, which are all but the merging."""
REARRANGING_STEP = 2
"""The index among those of the step that rearranges a batch."""
INSERTING_STEP = 4
"""The index of the step that inserts a job."""
ENTRANTS = 4
"""The size of the tournament for the job to insert."""


class PopulationParams(NamedTuple):
    """Limits the population, which in the thesis only grows."""

    most_members: int = 10_000
    """The limit on its size."""
    most_columns: int = 1_000_000
    """The limit on its size times the number of jobs."""


PARAMS = PopulationParams()


class Population(NamedTuple):
    """The members, by slot, and the method's parameters of the same names."""

    members: Ints
    """The schedules."""
    batch_starts: Ints
    """By member and job, the first period of the job's batch."""
    digests: Ints
    """By member, a hash of its modes and starts."""
    merges: Ints
    """By member, how many merging steps it has had."""
    size: Ints
    """The number of members, as an array of one number."""
    subiterations: int
    best_entrant: float


def nstb(run: Run) -> None:
    """Stagger the starts of the run's best schedule, on one thread.

    Args:
        run: Gives the warm start, the budget and the method's parameters. It takes the schedules that are
            found, and `stats["archive"]`.
    """
    archive = new_archive(run)
    if run.best is not None:
        stagger(run, archive, make_rng(run.seed))
    publish(run, archive)


def stagger(run: Run, archive: Archive, rng: Rng) -> None:
    """Run NSTB on this thread until the budget is spent.

    Args:
        run: Gives the budget and the parameters, and takes each new best schedule.
        archive: Its members are the first population, and it is offered each new member.
        rng: The thread's random numbers.
    """
    tables = to_tables(run.instance)
    first_members = archive.members[archive.profit != INVALID]
    if len(first_members) == 0:
        return
    jobs = len(tables.weight)
    slots = max(len(first_members), min(PARAMS.most_members, PARAMS.most_columns // jobs))
    work = new_staggering(tables, rng)
    population = Population(
        members=empty_schedules(tables, slots),
        batch_starts=np.zeros((slots, jobs), dtype=np.int64),
        digests=np.zeros(slots, dtype=np.int64),
        merges=np.zeros(slots, dtype=np.int64),
        size=np.zeros(1, dtype=np.int64),
        subiterations=run.params["subiterations"],
        best_entrant=float(run.params["best_entrant"]),
    )
    for member in first_members:
        _find_batches(work.layout, member)
        _add_member(rng, population, member, work.layout.batch_start, 0)
    drive(
        run,
        lambda first, last, *_: _advance(tables, work, population, archive, first, last),
        partial(offer_best, run, archive),
        counter="nstb_iterations",
    )


@kernel
def _find_batches(layout: Layout, schedule: Ints) -> None:
    """Fill `layout.batch_start` for a schedule. A batch is a run of jobs that overlap."""
    batch_start = 0
    last_stop = 0
    sort_by(layout.order, schedule[START])
    for job in layout.order:
        if schedule[MODE, job] != NONE:
            if schedule[START, job] >= last_stop:
                batch_start = schedule[START, job]
            layout.batch_start[job] = batch_start
            last_stop = max(last_stop, schedule[STOP, job])


@kernel
def _add_member(rng: Rng, population: Population, schedule: Ints, batch_start: Ints, merges: int) -> bool:
    """Add a schedule, or return False if it is a member. In a full population it replaces a random one."""
    size = population.size[0]
    digest = 0
    for job in range(len(batch_start)):
        code = 0 if schedule[MODE, job] == NONE else 1 + schedule[MODE, job] + 1009 * schedule[START, job]
        digest = (48271 * digest + code) % 2147483647
    for slot in range(size):
        if population.digests[slot] == digest and is_same(population.members[slot], schedule):
            return False
    slot = size if size < len(population.digests) else below(rng, size)
    population.size[0] = max(size, slot + 1)
    population.digests[slot] = digest
    population.merges[slot] = merges
    copy(schedule, population.members[slot])
    for job in range(len(batch_start)):
        population.batch_starts[slot, job] = batch_start[job]
    return True


@kernel
def _advance(
    tables: Tables, work: Staggering, population: Population, archive: Archive, first: int, last: int
) -> None:
    """Make the attempts from `first` to before `last`."""
    for iteration in range(first, last):
        step = iteration // population.subiterations
        merges = (step + CYCLE_STEPS - 1) // CYCLE_STEPS  # Batches merge after the first step of each cycle.
        batches = _draw_member(tables, work, population, merges)
        if step % CYCLE_STEPS == INSERTING_STEP:
            is_valid = _insert_job(tables, work, batches, population.best_entrant)
        else:
            is_valid = _move_jobs(tables, work, batches, step % CYCLE_STEPS == REARRANGING_STEP)
        outcome = work.facility.placed
        if is_valid and _add_member(work.rng, population, outcome, work.layout.batch_start, merges):
            record(tables, archive, outcome)


@inline
def _draw_member(tables: Tables, work: Staggering, population: Population, merges: int) -> int:
    """Put a random member into the layout, and catch up on its merges. Return its number of batches."""
    layout = work.layout
    slot = below(work.rng, population.size[0])
    copy(population.members[slot], layout.schedule)
    for job in range(len(layout.batch_start)):
        layout.batch_start[job] = population.batch_starts[slot, job]
    batches = measure_batches(tables, layout)
    for _ in range(population.merges[slot], merges):
        if not merge(layout, batches, work.waiting):
            break
        batches = measure_batches(tables, layout)
    population.merges[slot] = merges
    for job in range(len(layout.batch_start)):
        population.batch_starts[slot, job] = layout.batch_start[job]
    return batches


@inline
def _move_jobs(tables: Tables, work: Staggering, batches: int, every_job: bool) -> bool:
    """Move one random job (lines 5-12), or all (lines 24-26), of a random batch with two or more."""
    layout = work.layout
    count = 0
    for batch in range(batches):
        if layout.size[batch] > 1:
            work.options[count] = batch
            count += 1
    if count == 0:
        return False
    batch = work.options[below(work.rng, count)]
    if every_job:
        return rearrange(tables, work, batch)
    count = 0
    for job in layout.order:
        if layout.schedule[MODE, job] != NONE and layout.batch_of[job] == batch:
            work.options[count] = layout.schedule[MODE, job]
            count += 1
    return try_starts(tables, work, batch, work.options[below(work.rng, count)])


@inline
def _insert_job(tables: Tables, work: Staggering, batches: int, best_entrant: float) -> bool:
    """Draw a batch in proportion to its space, and try there the winner of a tournament (lines 34-45)."""
    layout = work.layout
    count = 0
    for batch in range(batches):
        if layout.space[batch] > 0:
            work.options[count] = batch
            work.fitness[count] = layout.space[batch]
            count += 1
    if count == 0:
        return False
    batch = spin_wheel(work, count)
    mode = _hold_tournament(tables, work, layout.edges[batch], layout.edges[batch + 1], best_entrant)
    if mode == NONE:
        return False
    layout.batch_start[tables.job_of[mode]] = layout.edges[batch]
    return try_starts(tables, work, batch, mode)


@inline
def _hold_tournament(tables: Tables, work: Staggering, low: int, high: int, chance: float) -> int:
    """Return the mode that wins a probabilistic tournament, or `NONE` if all jobs are chosen.

    The entrants are random modes of jobs that are not chosen. They are ranked by their mean profit over the
    periods from `low` to before `high` (3.68). The k-th wins with the chance p (1 − p)^(k − 1), where p is
    `chance`, and the last takes what is left.
    """
    modes = work.options
    loss = work.fitness
    count = 0
    for mode in range(len(tables.share)):
        if work.layout.schedule[MODE, tables.job_of[mode]] == NONE:
            modes[count] = mode
            count += 1
    entrants = min(ENTRANTS, count)
    for index in range(entrants):
        swap(modes, index, index + below(work.rng, count - index))
        loss[modes[index]] = 0
        for period in range(low, high):
            loss[modes[index]] -= tables.value[modes[index], period]
    sort_by(modes[:entrants], loss)
    for index in range(entrants):
        if index == entrants - 1 or uniform(work.rng) < chance:
            return modes[index]
    return NONE
