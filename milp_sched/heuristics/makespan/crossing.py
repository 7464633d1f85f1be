"""The cross exchange (Taillard et al., 1997): two machines trade segments of any length.

On alike machines a segment costs about the same on either, so only the setups at its two ends change. Long
segments can therefore move, which ruin and recreate would break up. One try does this:

1. Cut a random machine at a random place. Its segment starts there.
2. Among some random jobs on other machines, take the one with the shortest setup at that cut. The other
   segment starts with it.
3. Evaluate every pair of ends for the two segments, and make the best exchange if the Metropolis rule accepts
   it.

The move needs one table of setups for all machines, and no releases.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.driver import allowed_increase
from milp_sched.heuristics.makespan.lines import (
    Times,
    current_setup,
    link_setup,
    position_of,
    rebuild,
    setup_at,
    setup_onto,
)
from milp_sched.heuristics.makespan.state import State, accept_or_undo, cost_increase, excess_of, touch
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.ticks import NEVER
from milp_sched.run.jit import inline, inner

JOBS_PER_CANDIDATE = 4
"""One in this many of all jobs is drawn as a candidate to start the second segment."""


@inline
def cross(times: Times, state: State, mean_tries: float, temperature: float) -> None:
    """Try a random number of cross exchanges, `mean_tries` on average, at the given temperature."""
    if mean_tries:
        for _ in range(int(mean_tries + uniform(state.rng))):
            _trade(times, state, temperature)


@inner
def _trade(times: Times, state: State, temperature: float) -> None:
    """Try one cross exchange."""
    lines, rng = state.current, state.rng
    one = int(np.int64(lines.machine_of[below(rng, len(lines.machine_of))]))
    start_one = below(rng, lines.size[one] + 1)
    follower = _good_follower(times, state, one, start_one)
    if follower < 0:
        return
    two, start_two = int(np.int64(lines.machine_of[follower])), position_of(lines, follower)
    threshold = allowed_increase(rng, temperature)
    stop_one, stop_two = _best_ends(times, state, one, start_one, two, start_two, threshold)
    if stop_one < 0:
        return
    _splice(times, state, one, start_one, stop_one, two, start_two, stop_two)
    _splice(times, state, two, start_two, stop_two, one, start_one, stop_one)
    accept_or_undo(times, state, cost_increase(state), threshold)


@inline
def _good_follower(times: Times, state: State, machine: int, cut: int) -> int:
    """Return, of some random jobs on other machines, the one with the shortest setup at the cut, or -1."""
    lines = state.current
    best, chosen = NEVER, -1
    for _ in range(1 + len(lines.machine_of) // JOBS_PER_CANDIDATE):
        job = below(state.rng, len(lines.machine_of))
        if lines.machine_of[job] != machine and times.processing[machine, job]:
            setup = setup_at(times, lines, machine, cut, job)
            if setup < best:
                best, chosen = setup, job
    return chosen


@inner
def _best_ends(
    times: Times, state: State, one: int, start_one: int, two: int, start_two: int, threshold: float
) -> tuple[int, int]:
    """Return where the two segments should stop, or (-1, -1) if every choice costs `threshold` or more.

    The segment on machine one may be empty. A segment's work includes the setup into its first job.
    """
    lines = state.current
    best, ends = threshold, (-1, -1)
    lead = setup_at(times, lines, one, start_one, lines.job[two, start_two])
    # Both segments grow a job at a time, with running sums of the work that each machine loses and gains. A
    # segment stops at a job that the other machine may not run.
    removed_one = added_two = 0
    for stop_one in range(start_one, lines.size[one] + 1):
        if stop_one > start_one:
            job = lines.job[one, stop_one - 1]
            if not times.processing[two, job]:
                break
            removed_one += lines.setup[one, stop_one - 1] + times.processing[one, job]
            setup = (
                lines.setup[one, stop_one - 1]
                if stop_one > start_one + 1
                else setup_at(times, lines, two, start_two, job)
            )
            added_two += setup + times.processing[two, job]
        removed_two = added_one = 0
        for stop_two in range(start_two + 1, lines.size[two] + 1):
            job = lines.job[two, stop_two - 1]
            if not times.processing[one, job]:
                break
            removed_two += lines.setup[two, stop_two - 1] + times.processing[two, job]
            added_one += lines.setup[two, stop_two - 1] if stop_two > start_two + 1 else lead
            added_one += times.processing[one, job]
            if stop_one - start_one == lines.size[one] and stop_two - start_two == lines.size[two]:
                break  # two alike machines gain nothing by trading all their jobs
            # The setup of the first job after each segment changes too.
            tail_one = setup_onto(times, lines, one, job, stop_one) - current_setup(lines, one, stop_one)
            tail_two = (
                setup_onto(times, lines, two, lines.job[one, stop_one - 1], stop_two)
                if stop_one > start_one
                else link_setup(times, lines, two, start_two, stop_two)
            ) - current_setup(lines, two, stop_two)
            increase = _increase_with(state, one, added_one + tail_one - removed_one)
            increase += _increase_with(state, two, added_two + tail_two - removed_two)
            if increase < best:
                best, ends = increase, (stop_one, stop_two)
    return ends


@inline
def _increase_with(state: State, machine: int, added: int) -> float:
    """Return the increase in cost if `machine` had `added` more ticks of work."""
    work = state.current.work[machine]
    excess = excess_of(state, work + added) - excess_of(state, work)
    return state.weight[machine] * added + state.penalty[machine] * excess


@inner
def _splice(
    times: Times, state: State, machine: int, start: int, stop: int, source: int, first: int, last: int
) -> None:
    """In the trial, replace the machine's jobs `start:stop` by the jobs `first:last` of `source`."""
    old = state.current
    jobs = state.trial.job[machine]
    count = start
    for position in range(first, last):
        jobs[count] = old.job[source, position]
        count += 1
    for position in range(stop, old.size[machine]):
        jobs[count] = old.job[machine, position]
        count += 1
    state.trial.size[machine] = count
    rebuild(times, state.trial, machine)
    touch(state, machine)
