"""The three ways in which the batch search disturbs a schedule, before `recreate.py` fills it again.

- `force_job` puts a random job at one of its best starts, and removes the jobs in its way.
- `slide_jobs` shifts the jobs that start in a random window, all by the same few periods.
- `clear_window` removes jobs from a random window, and often from a second short one.

Each returns the first period and the stop of the window that it disturbed.
"""

from __future__ import annotations

from typing import NamedTuple

from milp_sched.heuristics.batch.facility import Facility, fits, place, remove, repair
from milp_sched.heuristics.batch.schedules import MODE, START, STOP, copy
from milp_sched.heuristics.batch.valuation import Valuation
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.problems.batch.plans import NONE
from milp_sched.problems.batch.tables import Tables
from milp_sched.problems.numbers import Ints
from milp_sched.run.jit import inline, inner


class RuinParams(NamedTuple):
    """Sets the sizes of the ruins. The kernels compile these values in."""

    rank_exponent: int = 4
    """A forced job takes the start at the share u ** this of its ranking, for a uniform u."""
    longest_slide: int = 5
    """The longest window whose jobs slide, in typical durations."""
    shift_exponent: int = 3
    """They slide by one period plus u ** this typical durations."""
    overrun_share: float = 0.6
    """The share of slides that drop the jobs which they run into. The others leave that to the repair."""
    longest_clearing: int = 2
    """The longest window that is cleared, in typical durations."""
    least_removal_chance: float = 0.5
    """Each job there goes with one chance, which is this plus a uniform u."""
    second_window: int = 2
    """The periods of the second window."""


RUIN = RuinParams()


@inner
def force_job(tables: Tables, valuation: Valuation, facility: Facility, rng: Rng) -> tuple[int, int]:
    """Put a random job at one of its best starts, with no setup, and remove others until it fits."""
    jobs = len(tables.weight)
    job = below(rng, jobs)
    starts = (tables.first_mode[job + 1] - tables.first_mode[job]) * tables.periods
    rank = int(starts * uniform(rng) ** RUIN.rank_exponent)
    choice = valuation.best_starts[tables.first_mode[job] * tables.periods + rank]
    mode = choice // tables.periods
    start = choice % tables.periods
    stop = start + tables.duration[mode, start]
    if facility.placed[MODE, job] != NONE:
        remove(tables, facility, job)
    if stop > tables.periods:
        return start, start + 1
    other = below(rng, jobs)
    while not fits(tables, facility, mode, start, stop):
        other = (other + 1) % jobs
        while not _overlaps(facility, other, start, stop):
            other = other + 1 if other + 1 < jobs else 0
        remove(tables, facility, other)
    place(tables, facility, mode, start, stop, NONE)
    return start, stop


@inner
def slide_jobs(
    tables: Tables, valuation: Valuation, facility: Facility, draft: Ints, rng: Rng, low: int
) -> tuple[int, int]:
    """Shift the jobs that start in a window from `low` on. The schedule `draft` is overwritten."""
    high = low + 1 + below(rng, RUIN.longest_slide * valuation.typical_duration)
    distance = 1 + int(valuation.typical_duration * uniform(rng) ** RUIN.shift_exponent)
    shift = distance if below(rng, 2) == 1 else -distance
    front = high + shift - 1 if shift > 0 else low + shift  # The window's leading period gets here.
    overruns = uniform(rng) < RUIN.overrun_share
    copy(facility.placed, draft)
    for job in range(len(tables.weight)):
        if low <= draft[START, job] < high:
            draft[START, job] = max(0, draft[START, job] + shift)
        elif overruns and _overlaps(facility, job, front, front + 1):
            draft[MODE, job] = NONE
    repair(tables, facility, draft, valuation.period_price)
    return low, high


@inline
def clear_window(
    tables: Tables, valuation: Valuation, facility: Facility, rng: Rng, low: int
) -> tuple[int, int]:
    """Remove most or all of the jobs that run in a window from `low` on, or in a second one."""
    high = low + 1 + below(rng, RUIN.longest_clearing * valuation.typical_duration)
    chance = RUIN.least_removal_chance + uniform(rng)
    second = below(rng, 2 * tables.periods)  # Half of the time, this lies beyond the horizon.
    for job in range(len(tables.weight)):
        is_hit = _overlaps(facility, job, low, high) or _overlaps(
            facility, job, second, second + RUIN.second_window
        )
        if is_hit and uniform(rng) < chance:
            remove(tables, facility, job)
    return low, high


@inline
def _overlaps(facility: Facility, job: int, start: int, stop: int) -> bool:
    """Return whether the job is placed, and runs in some period from `start` to before `stop`."""
    placed = facility.placed
    return placed[MODE, job] != NONE and placed[START, job] < stop and placed[STOP, job] > start
