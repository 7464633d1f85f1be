"""The greedy insertion that fills a batch schedule again after a ruin.

It adds the job, mode and start with the best score, again and again, until none that earns anything fits:

    score = profit - a * the occupancy cost - b * the job's best surplus - the likely setups + noise

The occupancy cost and the surplus come from Lagrangian prices (`valuation.py`). The first term that is taken
off favours jobs that use the facility well. The second favours a job near its own best start, and so keeps a
good job from being wasted on a poor one. The weights a and b, and the size of the noise, are drawn anew at
each call, which varies the schedules.

Jobs are placed without predecessors, though with room for a likely setup. The caller names those afterwards.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.facility import Facility, fits, place
from milp_sched.heuristics.batch.schedules import MODE, START, STOP, setup_cost, setup_time
from milp_sched.heuristics.batch.valuation import Valuation
from milp_sched.heuristics.rng import Rng, uniform
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner

FIRST_PERIOD_BONUS = 1e17
"""Added to the profit of a start in an empty first period that must be used. It outweighs any profit."""


class RecreateParams(NamedTuple):
    """Sets the scores and the effort of the insertion. The kernels compile these values in."""

    least_occupancy_weight: float = 0.5
    """The least weight a. The weight b is uniform from 0 to 1."""
    occupancy_weight_range: float = 0.7
    """The weight a is uniform over a range of this width."""
    large_from_jobs: int = 300
    """From so many jobs on, the insertions of one call are limited, so that it stays short."""
    most_insertions: int = 30
    """That limit."""


RECREATE = RecreateParams()


class Vacancies(NamedTuple):
    """Where jobs could start. It is worked out anew before each insertion."""

    period: Ints
    """The periods that are not full, in order."""
    full_at: Ints
    """For each of those, the next period that is full, or the horizon."""
    job_before: Ints
    """By period, the last job that starts before it. It is kept only for a chain of jobs with setups."""
    job_from: Ints
    """By period, the first job that starts in it or later, in the same case."""


def new_vacancies(tables: Tables) -> Vacancies:
    """Make room for one thread's vacancies."""
    return Vacancies(*np.zeros((len(Vacancies._fields), tables.periods + 1), dtype=np.int64))


@inner
def recreate(
    tables: Tables,
    valuation: Valuation,
    facility: Facility,
    vacancies: Vacancies,
    before_ruin: Ints,
    rng: Rng,
    most_noise: float,
    low: int,
    high: int,
) -> None:
    """Insert jobs until none fits.

    A job of the schedule `before_ruin` may start anywhere. The others did not fit before, so they try only
    the starts from `low` to before `high`.
    """
    occupancy_weight = RECREATE.least_occupancy_weight + RECREATE.occupancy_weight_range * uniform(rng)
    surplus_weight = uniform(rng)
    noise = most_noise * uniform(rng)
    jobs = len(tables.weight)
    count = len(facility.load)
    for period in range(count):
        vacancies.period[period] = period
    for _ in range(jobs if jobs < RECREATE.large_from_jobs else RECREATE.most_insertions):
        count = _update_vacancies(tables, facility, vacancies, count)
        needs_first = tables.needs_first_period and facility.load[0] == 0
        near_ruin = _count_before(vacancies, count, low), _count_before(vacancies, count, high)
        best_score = -np.inf
        best_mode = NONE
        best_start = 0
        best_stop = 0
        for mode in range(len(tables.share)):
            job = tables.job_of[mode]
            if facility.placed[MODE, job] != NONE:
                continue
            most_load = tables.capacity - tables.share[mode]
            first, last = (0, count) if before_ruin[MODE, job] != NONE else near_ruin
            for index in range(first, last):
                start = vacancies.period[index]
                end = start + tables.duration[mode, start]
                if end > vacancies.full_at[index] or facility.load[start] > most_load:
                    continue
                profit = tables.value[mode, start] + (
                    FIRST_PERIOD_BONUS if needs_first and start == 0 else 0.0
                )
                score = profit - occupancy_weight * valuation.occupancy_cost[mode, start]
                score -= surplus_weight * valuation.surplus[job]
                if score + noise <= best_score or not fits(tables, facility, mode, start, end):
                    continue
                time = 0
                cost = 0.0
                if tables.has_predecessors and tables.one_at_a_time:
                    time, cost = _setup_in_chain(tables, valuation, vacancies, job, start)
                elif tables.has_predecessors:
                    time, cost = _cheapest_setup(tables, valuation, facility, job, start)
                setup_occupancy = time * valuation.period_price * tables.share[mode] / tables.capacity
                score += noise * uniform(rng) - cost - setup_occupancy
                if score <= best_score or profit <= cost:
                    continue
                if time == 0 or fits(tables, facility, mode, start, end + time):
                    best_score = score
                    best_mode = mode
                    best_start = start
                    best_stop = end + time
        if best_mode == NONE:
            return
        place(tables, facility, best_mode, best_start, best_stop, NONE)


@inline
def _count_before(vacancies: Vacancies, count: int, period: int) -> int:
    """Return how many of the `count` vacant periods lie before `period`."""
    index = 0
    while index < count and vacancies.period[index] < period:
        index += 1
    return index


@inner
def _update_vacancies(tables: Tables, facility: Facility, vacancies: Vacancies, count: int) -> int:
    """Drop those of the `count` periods that have filled, update the rest, and return their number."""
    period = vacancies.period
    kept = 0
    for index in range(count):
        if facility.load[period[index]] < tables.capacity:
            period[kept] = period[index]
            kept += 1
    for index in range(kept - 1, -1, -1):
        next_is_vacant = index + 1 < kept and period[index + 1] == period[index] + 1
        vacancies.full_at[index] = vacancies.full_at[index + 1] if next_is_vacant else period[index] + 1
    if tables.has_predecessors and tables.one_at_a_time:
        _find_neighbours(facility, vacancies.job_before, vacancies.job_from)
    return kept


@inline
def _find_neighbours(facility: Facility, job_before: Ints, job_from: Ints) -> None:
    periods = len(facility.load)
    for period in range(periods + 1):
        job_before[period] = NONE
        job_from[period] = NONE
    for job in range(len(facility.order)):
        if facility.placed[MODE, job] != NONE:
            job_before[facility.placed[START, job] + 1] = job
            job_from[facility.placed[START, job]] = job
    for step in range(periods):
        if job_before[step + 1] == NONE:
            job_before[step + 1] = job_before[step]
        if job_from[periods - step - 1] == NONE:
            job_from[periods - step - 1] = job_from[periods - step]


@inline
def _setup_in_chain(
    tables: Tables, valuation: Valuation, vacancies: Vacancies, job: int, start: int
) -> tuple[int, float]:
    """Return a job's setup time, and what it adds to the costs, between its two neighbours in a chain.

    The cost includes the change in the next job's setup, whose periods count at half of the mean price.
    """
    before = vacancies.job_before[start]
    following = vacancies.job_from[start]
    cost = float(setup_cost(tables, before, job))
    if following != NONE:
        cost += setup_cost(tables, job, following) - setup_cost(tables, before, following)
        added_time = setup_time(tables, job, following) - setup_time(tables, before, following)
        cost += valuation.period_price * added_time / 2
    return setup_time(tables, before, job), cost


@inline
def _cheapest_setup(
    tables: Tables, valuation: Valuation, facility: Facility, job: int, start: int
) -> tuple[int, float]:
    """Return the time and the cost of a job's cheapest setup after any job that starts earlier.

    If all of those still run, the job can share a period with them and name no predecessor.
    """
    best = NONE
    least = np.inf
    all_still_run = True
    for after in range(len(tables.weight)):
        if facility.placed[MODE, after] != NONE and facility.placed[START, after] < start:
            all_still_run = all_still_run and facility.placed[STOP, after] > start
            cost = setup_cost(tables, after, job) + valuation.period_price * setup_time(tables, after, job)
            if cost < least:
                best = after
                least = cost
                if cost == 0:
                    break
    if all_still_run:
        best = NONE
    return setup_time(tables, best, job), float(setup_cost(tables, best, job))
