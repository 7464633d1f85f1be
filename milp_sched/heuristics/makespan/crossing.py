"""The cross exchange: two machines trade stretches of any length.

On alike machines a stretch costs about the same on either, so only the setups at its ends change. It needs
one table of setups for all machines, and no releases.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.driver import allowed_rise
from milp_sched.heuristics.makespan.lines import (
    Times,
    held_setup,
    link_setup,
    position_of,
    rebuild,
    setup_at,
    setup_onto,
)
from milp_sched.heuristics.makespan.state import State, accept_or_undo, excess_of, rise_of, touch
from milp_sched.heuristics.rng import below, uniform
from milp_sched.run.jit import inline, inner

JOBS_PER_TRY = 4


@inline
def cross(times: Times, state: State, mean_tries: float, temperature: float) -> None:
    if mean_tries:
        for _ in range(int(mean_tries + uniform(state.rng))):
            _trade(times, state, temperature)


@inner
def _trade(times: Times, state: State, temperature: float) -> None:
    """One stretch starts at a random cut, and the other at a job that would follow that cut well."""
    lines, rng = state.current, state.rng
    one = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    start = below(rng, lines.size[one] + 1)
    follower = _good_follower(times, state, one, start)
    if follower < 0:
        return
    two, begin = int(np.int64(lines.machine_of[follower])), position_of(lines, follower)
    allowance = allowed_rise(rng, temperature)
    stop, finish = _best_ends(times, state, one, start, two, begin, allowance)
    if stop < 0:
        return
    _splice(times, state, one, start, stop, two, begin, finish)
    _splice(times, state, two, begin, finish, one, start, stop)
    accept_or_undo(times, state, rise_of(state), allowance)


@inline
def _good_follower(times: Times, state: State, machine: int, cut: int) -> int:
    """Of some random jobs on other machines, the one with the shortest setup at the cut; -1 for none."""
    lines, best, chosen = state.current, 2**60, -1
    for _ in range(1 + len(lines.machine_of) // JOBS_PER_TRY):
        job = below(state.rng, len(lines.machine_of))
        if lines.machine_of[job] != machine and times.processing[machine, job]:
            setup = setup_at(times, lines, machine, cut, job)
            if setup < best:
                best, chosen = setup, job
    return chosen


@inner
def _best_ends(
    times: Times, state: State, one: int, start: int, two: int, begin: int, allowance: float
) -> tuple[int, int]:
    """The ends of the two stretches that raise the cost least, or -1 if all raise it by `allowance`.

    The stretch on machine one may be empty. A stretch's work includes the setup into its first job.
    """
    lines, best, ends = state.current, allowance, (-1, -1)
    lead = setup_at(times, lines, one, start, lines.job[two, begin])
    left_one = brought_two = 0
    for stop in range(start, lines.size[one] + 1):
        if stop > start:
            job = lines.job[one, stop - 1]
            if not times.processing[two, job]:
                break
            left_one += lines.setup[one, stop - 1] + times.processing[one, job]
            setup = (
                lines.setup[one, stop - 1] if stop > start + 1 else setup_at(times, lines, two, begin, job)
            )
            brought_two += setup + times.processing[two, job]
        left_two = brought_one = 0
        for finish in range(begin + 1, lines.size[two] + 1):
            job = lines.job[two, finish - 1]
            if not times.processing[one, job]:
                break
            left_two += lines.setup[two, finish - 1] + times.processing[two, job]
            brought_one += lines.setup[two, finish - 1] if finish > begin + 1 else lead
            brought_one += times.processing[one, job]
            if stop - start == lines.size[one] and finish - begin == lines.size[two]:
                break  # two alike machines gain nothing by trading all their jobs
            tail_one = setup_onto(times, lines, one, job, stop) - held_setup(lines, one, stop)
            tail_two = (
                setup_onto(times, lines, two, lines.job[one, stop - 1], finish)
                if stop > start
                else link_setup(times, lines, two, begin, finish)
            ) - held_setup(lines, two, finish)
            rise = _rise(state, one, brought_one + tail_one - left_one)
            rise += _rise(state, two, brought_two + tail_two - left_two)
            if rise < best:
                best, ends = rise, (stop, finish)
    return ends


@inline
def _rise(state: State, machine: int, added: int) -> float:
    work = state.current.work[machine]
    excess = excess_of(state, work + added) - excess_of(state, work)
    return state.weight[machine] * added + state.penalty[machine] * excess


@inner
def _splice(
    times: Times, state: State, machine: int, start: int, stop: int, source: int, begin: int, finish: int
) -> None:
    """In the trial, the source's jobs from `begin` to `finish` replace those from `start` to `stop`."""
    old, jobs, count = state.current, state.trial.job[machine], start
    for position in range(begin, finish):
        jobs[count] = old.job[source, position]
        count += 1
    for position in range(stop, old.size[machine]):
        jobs[count] = old.job[machine, position]
        count += 1
    state.trial.size[machine] = count
    rebuild(times, state.trial, machine)
    touch(state, machine)
