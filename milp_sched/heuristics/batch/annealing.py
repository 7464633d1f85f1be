"""Ruin and recreate (Schrimpf et al., 2000) with simulated annealing, for the batch problem.

A schedule gives each chosen job a mode and a start period. An iteration

1. ruins a part of it: it forces a job in, slides some jobs, or clears a window (`ruin.py`);
2. fills it again greedily, guided by Lagrangian prices on the periods (`recreate.py`);
3. draws the least profit that it will accept, by the Metropolis rule;
4. names the jobs' predecessors, if the instance has those, which may delay or drop jobs (`facility.py`);
5. keeps the new schedule if it earns that much, and offers it to the archive. Otherwise it restores the old.

The temperature falls geometrically over the budget. The first iteration ruins nothing, and only fills.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.batch.archive import Archive, record
from milp_sched.heuristics.batch.facility import Facility, repair, restore
from milp_sched.heuristics.batch.recreate import Vacancies, recreate
from milp_sched.heuristics.batch.ruin import clear_window, force_job, slide_jobs
from milp_sched.heuristics.batch.schedules import INVALID, MODE, START, STOP, copy, measure
from milp_sched.heuristics.batch.valuation import Valuation
from milp_sched.heuristics.driver import allowed_increase, cooled
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner, kernel

MOST_DROPPED_JOBS = 200
"""The limit on the steps of `record_shorter`, which cannot be interrupted."""


class Annealing(NamedTuple):
    """One thread's settings and state. Temperatures and noise are in steps of the objective."""

    start_temperature: float
    end_temperature: float
    most_noise: float
    force_share: float
    slide_share: float
    rng: Rng
    current: Ints
    """The schedule that was last accepted."""
    facility: Facility
    """It holds `current` between iterations, and the trial during one."""
    draft: Ints
    """Room for a schedule that is still to be repaired."""
    vacancies: Vacancies


@kernel
def advance(
    tables: Tables,
    valuation: Valuation,
    state: Annealing,
    archive: Archive,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Make the iterations from `first` to before `last`. `drive` gives these two, `origin` and `rate`."""
    facility = state.facility
    current = state.current
    restore(tables, facility, current)
    profit, _ = measure(tables, current)
    for iteration in range(first, last):
        temperature = cooled(state.start_temperature, state.end_temperature, origin + rate * iteration)
        low, high = _ruin(tables, valuation, state) if iteration > 0 else (0, tables.periods)
        recreate(
            tables, valuation, facility, state.vacancies, current, state.rng, state.most_noise, low, high
        )
        least_profit = profit - allowed_increase(state.rng, temperature)
        if tables.has_predecessors:
            # The repair is slow, and seldom raises the profit. So a trial that is too poor ends here.
            if _profit_before_setups(tables, facility.placed) < least_profit:
                restore(tables, facility, current)
                continue
            copy(facility.placed, state.draft)
            repair(tables, facility, state.draft, valuation.period_price)
        trial_profit, _ = measure(tables, facility.placed)
        if trial_profit < least_profit or trial_profit == INVALID:
            restore(tables, facility, current)
            continue
        copy(facility.placed, current)
        record(tables, archive, current)
        profit = trial_profit


@inner
def _ruin(tables: Tables, valuation: Valuation, state: Annealing) -> tuple[int, int]:
    """Make a random ruin. Return a window that reaches a typical duration beyond all that it freed."""
    facility = state.facility
    draw = uniform(state.rng)
    low = below(state.rng, tables.periods)
    if draw < state.force_share:
        low, high = force_job(tables, valuation, facility, state.rng)
    elif draw < state.force_share + state.slide_share:
        low, high = slide_jobs(tables, valuation, facility, state.draft, state.rng, low)
    else:
        low, high = clear_window(tables, valuation, facility, state.rng, low)
    for job in range(len(tables.weight)):
        if state.current[MODE, job] != NONE and facility.placed[MODE, job] == NONE:
            low = min(low, state.current[START, job])
            high = max(high, state.current[STOP, job])
    return low - valuation.typical_duration, high + valuation.typical_duration


@inline
def _profit_before_setups(tables: Tables, schedule: Ints) -> int:
    total = 0
    for job in range(len(tables.weight)):
        if schedule[MODE, job] != NONE:
            total += tables.value[schedule[MODE, job], schedule[START, job]]
    return total


@kernel
def record_shorter(
    tables: Tables, facility: Facility, schedule: Ints, period_price: float, archive: Archive
) -> None:
    """Offer the archive ever shorter forms of `schedule`, which is used up.

    The annealing seeks only profit, so it leaves the archive's short end empty. Each step here drops the job
    that earns the least for each of its periods.
    """
    for _ in range(min(len(tables.weight), MOST_DROPPED_JOBS)):
        worst = NONE
        least = np.inf
        for job in range(len(tables.weight)):
            mode = schedule[MODE, job]
            start = schedule[START, job]
            if mode != NONE and not (tables.needs_first_period and start == 0):
                profit_per_period = tables.value[mode, start] / (schedule[STOP, job] - start)
                if profit_per_period < least:
                    worst = job
                    least = profit_per_period
        if worst == NONE:
            return
        schedule[MODE, worst] = NONE
        repair(tables, facility, schedule, period_price)
        copy(facility.placed, schedule)
        record(tables, archive, schedule)
