"""Ruin and recreate for jobs in families, or without setups, under simulated annealing.

A *run* is a maximal sequence of jobs of one family on a machine. Moving one of its jobs alone adds a
changeover and saves none, so the main move here takes whole runs. Each iteration makes one of three moves:

- Runs: remove a few related runs or parts of runs. Then put the jobs back a family at a time, as one block at
  its cheapest place. A block that would pass the target may be split between machines.
- Strings: the removal and insertion of single jobs from `annealing`.
- Exchange: the best trade of a subset of jobs between two machines, from `exchange`.

The Metropolis rule keeps or undoes the move, by the cost of `state`, and a cross exchange may follow. The
scheme is the ruin and recreate of Schrimpf et al. (2000); the moves of runs are our own.

On alike machines most small moves are all but free, so an acceptance rate would say little. The temperature
instead falls geometrically, in proportion to the length of a short setup.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity, Indices
from milp_sched.heuristics.driver import allowed_increase, cooled
from milp_sched.heuristics.makespan.annealing import STRINGS, recreate_jobs, ruin_strings
from milp_sched.heuristics.makespan.crossing import cross
from milp_sched.heuristics.makespan.exchange import Exchange, exchange
from milp_sched.heuristics.makespan.lines import (
    Times,
    between,
    current_setup,
    end_with,
    insert,
    position_of,
    remove,
    setup_at,
    setup_onto,
)
from milp_sched.heuristics.makespan.params import AnnealingParams
from milp_sched.heuristics.makespan.state import (
    PENALTIES,
    REMOVED,
    TARGET,
    TOUCHED,
    State,
    accept_or_undo,
    adapt_penalties,
    cost_increase,
    excess_of,
    touch,
)
from milp_sched.heuristics.operators import insert as shift
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.numbers import LARGEST_SUM, Ints
from milp_sched.problems.ticks import Ticks
from milp_sched.run.jit import inline, inner, kernel


class RunParams(NamedTuple):
    """The fixed settings of the annealing of runs."""

    setup_weight: float = 1.5
    """The weight of a short setup in `Families.scale`."""
    setup_weight_with_releases: float = 2.5
    """The same with releases. A move then also brings idle time, so the search runs hotter."""
    regret_weight: float = 0.6
    """The weight in that scale of what a job loses on its second-best machine."""
    processing_weight: float = 2e-5
    """The weight in it of a job's mean time, which keeps it above 0 on identical machines without setups."""
    near_families: int = 10
    """How many families count as near to each."""
    whole_below: float = 0.5
    """A removal draws a number from 0 to 1. Below this, the job's whole run leaves."""
    tail_above: float = 0.8
    """Above this, the job leaves with the rest of its run. Between the two, it leaves alone."""
    head_above: float = 0.9
    """Above this, it leaves with the part of its run before it instead."""
    ruined_machine_below: float = 0.5
    """The next removal draws too. Below this it starts on a ruined machine, and else at a removed job."""
    same_job_below: float = 0.2
    """Below this it takes that very job, and otherwise one of the same or a near family."""
    near_family_share: float = 0.55
    """The chance that it is a near family."""
    split_share: float = 0.2
    """The chance that a family's late jobs are placed apart from its early ones."""


RUNS = RunParams()


class MoveShares(NamedTuple):
    """The shares of the iterations that go to two kinds of move. The rest move runs."""

    exchanges: float
    strings: float


WITHOUT_SETUPS = MoveShares(exchanges=0.4, strings=0.6)
WITH_SETUPS = MoveShares(exchanges=0.25, strings=0.05)
WITH_RELEASES = MoveShares(exchanges=0.05, strings=0.3)
BARRED_LENGTH = 2 * LARGEST_SUM
"""The time of a job on a machine that may not run it: above any true total, but safe to add up for a ruin."""


class Families(NamedTuple):
    """What the annealing of runs knows about an instance's families."""

    members: Indices
    """The jobs, family after family."""
    first: Ints
    """The jobs of family f are `members[first[f] : first[f + 1]]`."""
    near: Indices
    """By family, the others with the shortest setups to it or from it, the nearest first."""
    usual_setup: float
    """The mean setup between a family and its two nearest."""
    scale: float
    """What a small worsening move costs: a short setup, and a job on its second-best machine."""
    shares: MoveShares


def make_families(ticks: Ticks, affinity: Affinity) -> Families:
    """Return the families of the instance with the times `ticks`, and a temperature scale for them."""
    count = ticks.setup.shape[1]
    members = np.argsort(ticks.group, kind="stable")
    present = np.unique(ticks.group)
    # Two families are as far apart as the shorter of their two setups, on average over the machines.
    setup = ticks.setup.mean(axis=0)
    distance = np.where(np.arange(count)[:, None] == present, np.inf, np.minimum(setup, setup.T)[:, present])
    near_count = max(1, min(RUNS.near_families, len(present) - 1))
    order = np.argsort(distance, axis=1, kind="stable")[:, :near_count]
    usual = float(np.take_along_axis(distance, order[:, :2], 1)[present].mean()) if len(present) > 1 else 0.0
    has_releases = ticks.release.any()
    scale = (RUNS.setup_weight_with_releases if has_releases else RUNS.setup_weight) * usual
    scale += RUNS.regret_weight * affinity.regret
    scale += RUNS.processing_weight * float(affinity.least.mean())
    shares = WITH_RELEASES if has_releases else WITH_SETUPS
    return Families(
        members=members.astype(np.uint32),
        first=np.searchsorted(ticks.group[members], np.arange(count + 1)),
        near=np.ascontiguousarray(present[order], dtype=np.uint32),
        usual_setup=usual,
        scale=scale,
        shares=shares if usual else WITHOUT_SETUPS,
    )


@kernel
def anneal_runs(
    times: Times,
    affinity: Affinity,
    families: Families,
    params: AnnealingParams,
    scratch: Exchange,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Make some iterations of the annealing.

    Args:
        times: The instance.
        affinity: Which jobs and machines suit each other.
        families: The families, the temperature's scale and the shares of the moves.
        params: The temperatures, penalties and sizes of moves.
        scratch: The working arrays of the exchange.
        state: The schedules, penalties and random numbers, which are changed in place.
        first: The first iteration to make.
        last: The iteration to stop before.
        origin: At iteration i, the share `origin + rate * i` of the budget is spent.
        rate: The share of the budget that one iteration takes.
    """
    for iteration in range(first, last):
        spent = origin + rate * iteration
        temperature = families.scale * cooled(params.first_temperature, params.last_temperature, spent)
        threshold = allowed_increase(state.rng, temperature)
        draw = uniform(state.rng)
        if draw < families.shares.exchanges:
            increase = exchange(times, affinity, scratch, state)
        elif draw < families.shares.exchanges + families.shares.strings:
            ruin_strings(times, affinity, params, state)
            increase = recreate_jobs(times, affinity, params, state, threshold)
        else:
            _ruin(times, families, params.most_runs, state)
            increase = _recreate(times, affinity, families, params, state, threshold)
        accept_or_undo(times, state, increase, threshold)
        cross(times, state, params.crossings, temperature)
        if iteration % PENALTIES.period == 0:
            adapt_penalties(params, state, spent)


@inner
def _ruin(times: Times, families: Families, most_runs: int, state: State) -> None:
    """Move a few runs or parts of runs from the trial to `state.removed`, each related to those before it."""
    lines, rng, counters = state.trial, state.rng, state.counters
    counters[REMOVED] = 0
    job = below(rng, len(lines.machine_of))
    for _ in range(1 + below(rng, most_runs)):
        if not _is_removed(state, job):
            machine = int(np.int64(lines.machine_of[job]))
            jobs = lines.job[machine]
            # Widen the positions `low:high` from the job to one end of its run, to both, or to neither.
            low = position_of(lines, job)
            high = low + 1
            draw = uniform(rng)
            takes_head = draw < RUNS.whole_below or draw > RUNS.head_above
            takes_tail = draw < RUNS.whole_below or RUNS.tail_above < draw < RUNS.head_above
            while takes_head and low and times.group[jobs[low - 1]] == times.group[job]:
                low -= 1
            while takes_tail and high < lines.size[machine]:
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
    """Return whether this ruin has already taken `job` out."""
    found = False
    for index in range(state.counters[REMOVED]):
        found |= state.removed[index] == job
    return found


@inline
def _related_job(times: Times, families: Families, state: State) -> int:
    """Return a job on a ruined machine, or one of a family at or near such a job's or a removed job's."""
    lines, rng, draw = state.current, state.rng, uniform(state.rng)
    job = state.removed[below(rng, state.counters[REMOVED])]
    if draw < RUNS.ruined_machine_below:
        machine = state.touched[below(rng, state.counters[TOUCHED])]
        job = int(np.int64(lines.job[machine, below(rng, lines.size[machine])]))
    if draw < RUNS.same_job_below:
        return job
    family = int(np.int64(times.group[job]))
    if uniform(rng) < RUNS.near_family_share:
        family = int(np.int64(families.near[family, int(families.near.shape[1] * uniform(rng) ** 2)]))
    size = families.first[family + 1] - families.first[family]
    return int(np.int64(families.members[families.first[family] + below(rng, size)])) if size else job


@inner
def _recreate(
    times: Times,
    affinity: Affinity,
    families: Families,
    params: AnnealingParams,
    state: State,
    threshold: float,
) -> float:
    """Put the removed jobs back a family at a time. Return the increase in cost, or infinity on giving up."""
    rng, removed = state.rng, state.removed
    done, count = 0, state.counters[REMOVED]  # the first `done` of the removed jobs are back
    split_cost = families.usual_setup * 2 * uniform(rng)
    # Only `share` of the processing counts. `uncounted` is the rest of its change, to be taken off again.
    share = params.processing_weight
    uncounted = 0.0
    for job in removed[:count]:
        uncounted -= (1 - share) * _work(times, state, state.current.machine_of[job], job)
    while done < count:
        stop = _gather(times, state, done, count)
        if uniform(rng) < RUNS.split_share:
            stop = done + 1 + below(rng, stop - done)
        machine, position, whole = _best_place(times, state, done, stop, split_cost, share)
        if machine < 0:
            # No machine may run all these jobs, so place the first alone.
            stop = done + 1
            machine, position, whole = _best_place(times, state, done, stop, split_cost, share)
        touch(state, machine)
        # Jobs of a split run that do not fit stay removed, for a later turn.
        for index in range(done, stop):
            job = removed[index]
            fits = end_with(times, state.trial, machine, position, 0, job) <= state.counters[TARGET]
            if whole or fits:
                insert(times, state.trial, machine, position, job)
                shift(removed, index, done)
                done, position = done + 1, position + 1
                uncounted += (1 - share) * _work(times, state, machine, job)
        if cost_increase(state) - uncounted + share * _least_to_come(affinity, state, done) > threshold:
            return np.inf
    return cost_increase(state) - uncounted


@inline
def _work(times: Times, state: State, machine: int, job: int) -> float:
    """Return the weighted processing time of `job` on `machine`."""
    return state.weight[machine] * times.processing[machine, job]


@inline
def _gather(times: Times, state: State, done: int, count: int) -> int:
    """Bring a random family's jobs to the front of `removed[done:count]`, and return where they stop.

    They are put in order of release, or without releases in random order.
    """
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
    """Return about the least cost that the jobs which are still removed will add."""
    total = 0.0
    for job in state.removed[done : state.counters[REMOVED]]:
        total += affinity.least[job]
    return total


@inner
def _best_place(
    times: Times, state: State, first: int, stop: int, split_cost: float, share: float
) -> tuple[int, int, bool]:
    """Return the best machine and position for the jobs `removed[first:stop]`, and whether all go there.

    The jobs are of one family. The machine is -1 if none may run them all. Where they would pass the target,
    the rest may go elsewhere, which is taken to cost `split_cost`. Only `share` of their processing counts.
    """
    lines, job = state.trial, state.removed[first]
    best, chosen = np.inf, (-1, 0, True)
    for machine in range(len(lines.size)):
        # As one block, the jobs take `length`, and need not wait for a release if they start from `ready`.
        length = ready = 0
        for other in state.removed[first:stop]:
            ready = max(ready, times.release[other] - length)
            length += times.processing[machine, other] + between(times, machine, job, job)
            length += 0 if times.processing[machine, other] else BARRED_LENGTH
        length -= between(times, machine, job, job)
        weight = state.weight[machine]
        count = lines.size[machine]
        before = excess_of(state, lines.end[machine])
        is_promising = length < LARGEST_SUM and weight * share * length < best
        for position in range(count + 1 if is_promising else 0):
            lead = setup_at(times, lines, machine, position, job)
            link = setup_onto(times, lines, machine, job, position)
            added = lead + link - current_setup(lines, machine, position)
            cost = weight * (share * length + added)
            if cost >= best:
                continue
            end = lines.work[machine] + length + added
            if times.has_releases:
                end = max((lines.finish[machine, position - 1] if position else 0) + lead, ready) + length
                if position < count:
                    end = max(end + link + lines.tail[machine, position], lines.forced[machine, position])
            over = state.penalty[machine] * (excess_of(state, end) - before)
            # Split only if that is cheaper than the penalty, and at least the first job fits.
            whole = (
                over <= split_cost
                or end_with(times, lines, machine, position, 0, job) > state.counters[TARGET]
            )
            cost += over if whole else split_cost
            if cost < best and (best == np.inf or uniform(state.rng) > STRINGS.blink):
                best, chosen = cost, (machine, position, whole)
    return chosen
