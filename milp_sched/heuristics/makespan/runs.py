"""Ruin and recreate for jobs in families: whole *runs* of one family leave a machine, and come back as one.

Alike machines make most small moves all but free, so here the temperature follows the length of a setup.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.makespan.annealing import BLINK, recreate_jobs, ruin_strings
from milp_sched.heuristics.makespan.crossing import cross
from milp_sched.heuristics.makespan.exchange import Exchange, exchange
from milp_sched.heuristics.makespan.lines import (
    Indices,
    Times,
    between,
    end_with,
    held_setup,
    insert,
    position_of,
    remove,
    setup_at,
    setup_onto,
)
from milp_sched.heuristics.makespan.state import (
    PENALTY_PERIOD,
    REMOVED,
    TARGET,
    TOUCHED,
    State,
    Tuning,
    accept_or_undo,
    adapt_penalties,
    excess_of,
    rise_of,
    touch,
)
from milp_sched.heuristics.operators import insert as shift
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.numbers import Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run.jit import inline, inner, kernel

HOT, COLD = 0.5, 0.05
"""Temperatures, as shares of `Families.scale`."""
SETUPS, SETUPS_WITH_RELEASES, REGRET, LEAST_SCALE = 1.5, 2.5, 0.6, 2e-5
"""The weights in `Families.scale`. With releases a move also brings idle time, so the search runs hotter."""
MOST_RUNS, NEAR_FAMILIES = 4, 10
WHOLE_SHARE, SPLIT_SHARE = 0.5, 0.2
"""The chances that a run leaves whole, and that a family's late jobs are placed apart from its early ones."""


class Families(NamedTuple):
    members: Indices
    """The jobs by family; those of f are from `first[f]` to before `first[f + 1]`."""
    first: Ints
    near: Indices
    """By family, those with the shortest setups to it or from it."""
    usual_setup: float
    scale: float
    """What a small change for the worse costs: a short setup, or a job on its second-best machine."""
    exchange_share: float
    job_share: float
    """Of the iterations. The others move runs."""


def make_families(ticks: Ticks, affinity: Affinity) -> Families:
    members, count = np.argsort(ticks.group, kind="stable"), ticks.setup.shape[1]
    first, present = np.searchsorted(ticks.group[members], np.arange(count + 1)), np.unique(ticks.group)
    setup = ticks.setup.mean(axis=0)
    distance = np.where(np.arange(count)[:, None] == present, np.inf, np.minimum(setup, setup.T)[:, present])
    order = np.argsort(distance, axis=1, kind="stable")[:, : max(1, min(NEAR_FAMILIES, len(present) - 1))]
    usual = float(np.take_along_axis(distance, order[:, :2], 1)[present].mean()) if len(present) > 1 else 0.0
    setups = SETUPS_WITH_RELEASES if ticks.release.any() else SETUPS
    scale = setups * usual + REGRET * affinity.regret + LEAST_SCALE * float(affinity.least.mean())
    shares = (0.4, 1.0) if usual == 0 else (0.05, 0.3) if ticks.release.any() else (0.25, 0.05)
    near = np.ascontiguousarray(present[order], dtype=np.uint32)
    return Families(members.astype(np.uint32), first, near, usual, scale, *shares)


@kernel
def anneal_runs(
    times: Times,
    affinity: Affinity,
    families: Families,
    tuning: Tuning,
    scratch: Exchange,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    for iteration in range(first, last):
        temperature = families.scale * cooled(HOT, COLD, origin + rate * iteration)
        allowance = allowed_rise(state.rng, temperature)
        draw = uniform(state.rng)
        if draw < families.exchange_share:
            rise = exchange(times, affinity, scratch, state)
        elif draw < families.exchange_share + families.job_share:
            ruin_strings(times, affinity, tuning, state)
            rise = recreate_jobs(times, affinity, tuning, state, allowance)
        else:
            _ruin(times, families, state)
            rise = _recreate(times, affinity, families, tuning, state, allowance)
        accept_or_undo(times, state, rise, allowance)
        cross(times, state, tuning.crossings, temperature)
        if iteration % PENALTY_PERIOD == 0:
            adapt_penalties(tuning, state, origin + rate * iteration)


@inner
def _ruin(times: Times, families: Families, state: State) -> None:
    """Take out a few runs or parts of runs, each related to what has gone before."""
    lines, rng, counters = state.trial, state.rng, state.counters
    counters[REMOVED], job = 0, below(rng, len(lines.machine_of))
    for _ in range(1 + below(rng, MOST_RUNS)):
        if not _is_removed(state, job):
            machine, low = int(np.int64(lines.machine_of[job])), position_of(lines, job)
            jobs, high, draw = lines.job[machine], low + 1, uniform(rng)
            whole = draw < WHOLE_SHARE
            while (whole or draw > 0.9) and low and times.group[jobs[low - 1]] == times.group[job]:
                low -= 1
            while (whole or 0.8 < draw < 0.9) and high < lines.size[machine]:
                if times.group[jobs[high]] != times.group[job]:
                    break
                high += 1
            high = min(high, low + len(state.removed) - counters[REMOVED])
            for position in range(low, high):
                state.removed[counters[REMOVED]] = jobs[position]
                counters[REMOVED] += 1
            touch(state, machine)
            remove(times, lines, machine, low, high - low)
        job = _related_job(times, families, state)


@inline
def _is_removed(state: State, job: int) -> bool:
    found = False
    for index in range(state.counters[REMOVED]):
        found |= state.removed[index] == job
    return found


@inline
def _related_job(times: Times, families: Families, state: State) -> int:
    """One on a ruined machine, or of the family of a removed job, or of a family near to either."""
    lines, rng, draw = state.current, state.rng, uniform(state.rng)
    job = state.removed[below(rng, state.counters[REMOVED])]
    if draw < 0.5:
        machine = state.touched[below(rng, state.counters[TOUCHED])]
        job = int(np.int64(lines.job[machine, below(rng, lines.size[machine])]))
    if draw < 0.2:
        return job
    family = int(np.int64(times.group[job]))
    if uniform(rng) < 0.55:
        family = int(np.int64(families.near[family, int(families.near.shape[1] * uniform(rng) ** 2)]))
    size = families.first[family + 1] - families.first[family]
    return int(np.int64(families.members[families.first[family] + below(rng, size)])) if size else job


@inner
def _recreate(
    times: Times, affinity: Affinity, families: Families, tuning: Tuning, state: State, allowance: float
) -> float:
    """Put the removed jobs back, a family at a time, and return the rise in cost; infinite if given up."""
    rng, removed, done, count = state.rng, state.removed, 0, state.counters[REMOVED]
    splitting, share, ignored = families.usual_setup * 2 * uniform(rng), tuning.processing_weight, 0.0
    for job in removed[:count]:
        ignored -= (1 - share) * _work(times, state, state.current.machine_of[job], job)
    while done < count:
        stop = _gather(times, state, done, count)
        if uniform(rng) < SPLIT_SHARE:
            stop = done + 1 + below(rng, stop - done)
        machine, position, whole = _best_place(times, state, done, stop, splitting, share)
        if machine < 0:
            stop = done + 1
            machine, position, whole = _best_place(times, state, done, stop, splitting, share)
        touch(state, machine)
        for index in range(done, stop):
            job = removed[index]
            fits = end_with(times, state.trial, machine, position, 0, job) <= state.counters[TARGET]
            if whole or fits:
                insert(times, state.trial, machine, position, job)
                shift(removed, index, done)
                done, position = done + 1, position + 1
                ignored += (1 - share) * _work(times, state, machine, job)
        if rise_of(state) - ignored + share * _least_to_come(affinity, state, done) > allowance:
            return np.inf
    return rise_of(state) - ignored


@inline
def _work(times: Times, state: State, machine: int, job: int) -> float:
    return state.weight[machine] * times.processing[machine, job]


@inline
def _gather(times: Times, state: State, done: int, count: int) -> int:
    """Bring a random family's jobs to the front of those that wait, by release. Returns where they stop."""
    removed, stop = state.removed, done
    family = times.group[removed[done + below(state.rng, count - done)]]
    for index in range(done, count):
        job, place = removed[index], stop
        if times.group[job] == family:
            while place > done and times.release[removed[place - 1]] > times.release[job]:
                place -= 1
            if not times.has_releases:
                place = done + below(state.rng, stop - done + 1)
            shift(removed, index, place)
            stop += 1
    return stop


@inline
def _least_to_come(affinity: Affinity, state: State, done: int) -> float:
    """About the least that the jobs which still wait will add."""
    total = 0.0
    for job in state.removed[done : state.counters[REMOVED]]:
        total += affinity.least[job]
    return total


@inner
def _best_place(
    times: Times, state: State, first: int, stop: int, splitting: float, share: float
) -> tuple[int, int, bool]:
    """The machine, or -1, and the position for some removed jobs of one family, and whether all go there.

    Where they would pass the target, the rest may go elsewhere, which is taken to cost `splitting`.
    Only a `share` of their processing counts.
    """
    lines, job = state.trial, state.removed[first]
    best, chosen = np.inf, (-1, 0, True)
    for machine in range(len(lines.size)):
        length = ready = 0
        for other in state.removed[first:stop]:
            ready = max(ready, times.release[other] - length)
            length += times.processing[machine, other] + between(times, machine, job, job)
            length += 0 if times.processing[machine, other] else 2**53
        length -= between(times, machine, job, job)
        weight, count, before = (
            state.weight[machine],
            lines.size[machine],
            excess_of(state, lines.end[machine]),
        )
        for position in range(count + 1 if length < 2**52 and weight * share * length < best else 0):
            lead = setup_at(times, lines, machine, position, job)
            link = setup_onto(times, lines, machine, job, position)
            added = lead + link - held_setup(lines, machine, position)
            cost = weight * (share * length + added)
            if cost >= best:
                continue
            end = lines.work[machine] + length + added
            if times.has_releases:
                end = max((lines.finish[machine, position - 1] if position else 0) + lead, ready) + length
                if position < count:
                    end = max(end + link + lines.tail[machine, position], lines.forced[machine, position])
            over = state.penalty[machine] * (excess_of(state, end) - before)
            whole = (
                over <= splitting
                or end_with(times, lines, machine, position, 0, job) > state.counters[TARGET]
            )
            cost += over if whole else splitting
            if cost < best and (best == np.inf or uniform(state.rng) > BLINK):
                best, chosen = cost, (machine, position, whole)
    return chosen
