"""Annealing for long machines with setups between jobs: move jobs between machines, and order each anew.

Taking a job out of a good order, or putting one in, nearly always costs a long setup unless the whole order
changes with it. `tours` makes that change, so the search is over the jobs' machines alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.driver import allowed_rise, cooled
from milp_sched.heuristics.makespan import tours
from milp_sched.heuristics.makespan.lines import Times, rebuild, total_setup
from milp_sched.heuristics.makespan.state import (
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
from milp_sched.heuristics.makespan.tours import (
    BARRED,
    COLUMN_DUAL,
    LONGEST,
    MOST_SLOTS,
    PREDECESSOR,
    ROW_DUAL,
    SUCCESSOR,
    Mediums,
)
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES

HOT, COLD, REACH, MARGIN = 0.45, 0.13, 1.7, 0.15
"""As shares of the scale: the temperatures; about how much a job may lose by its machine; and how much
better than the sum of their changes it may be if one job replaces another."""
REGRET = 0.2
LONGEST_CHAIN, PUSH_SHARE = 4, 0.4
MOST_BRANCHES, PENALTY_PERIOD = 40, 256
MACHINE, LEAVING, ENTERING = range(3)
"""The columns of an edit. A job is -1 if there is none."""


class Relaxations(NamedTuple):
    """By machine, its assignment relaxation."""

    job: Ints
    """By machine and slot, as `slot` is by job."""
    slot: Ints
    cost: Mediums
    matching: Mediums
    end: Floats
    version: Ints
    change: Floats
    """By machine and job, what it does to `end` if the job alone comes or goes, as of the version `seen`."""
    seen: Ints
    unit: float
    """The ticks in one unit of `cost`."""
    edits: Ints
    trial: Mediums
    trial_end: Floats
    tour: Mediums
    paths: tours.Paths


def slots_for(sizes: Ints) -> int:
    wanted = int(1.3 * sizes.max()) + 8
    return wanted + -wanted % LANES


def has_few_cycles(relaxations: Relaxations, sizes: Ints) -> bool:
    """Setups that are nearly the same both ways give many cycles of two jobs, too many to branch on."""
    pairs = 0
    for successor, size in zip(relaxations.matching[:, SUCCESSOR], sizes):
        pairs += int(np.count_nonzero(successor[successor[: size + 1]] == np.arange(size + 1)))
    return bool(pairs <= 3 * len(sizes) + 0.15 * sizes.sum())


def scale_of(affinity: Affinity, relaxations: Relaxations, state: State) -> float:
    """What a small change for the worse costs: the avoidable part of a setup, and some of a job's regret."""
    lines, least = state.current, 0.0
    for cost, size in zip(relaxations.cost, lines.size):
        least += relaxations.unit * size * int(cost[: size + 1, 1 : size + 1].min())
    avoidable = (relaxations.end - lines.work).sum() + total_setup(lines) - least
    return float(max(avoidable / len(lines.machine_of) + REGRET * affinity.regret, 0.3))


def make_relaxations(times: Times, state: State) -> Relaxations:
    """For the current schedule. No machine may be empty."""
    (machines, jobs), slots = times.processing.shape, slots_for(state.current.size)
    longest = max(int(times.setup.max()), int(times.first_setup.max()))
    relaxations = Relaxations(
        job=np.zeros((machines, slots), dtype=np.int64),
        slot=np.zeros(jobs, dtype=np.int64),
        cost=np.zeros((machines, slots, slots), dtype=np.int32),
        matching=np.zeros((machines, 4, slots), dtype=np.int32),
        end=np.zeros(machines),
        version=np.ones(machines, dtype=np.int64),
        change=np.zeros((machines, jobs)),
        seen=np.zeros((machines, jobs), dtype=np.int64),
        unit=(longest // LONGEST + 1) / MOST_SLOTS,
        edits=np.zeros((LONGEST_CHAIN + 1, 3), dtype=np.int64),
        trial=np.zeros((LONGEST_CHAIN + 1, 4, slots), dtype=np.int32),
        trial_end=np.zeros(LONGEST_CHAIN + 1),
        tour=np.zeros(slots, dtype=np.int32),
        paths=tours.make_paths(slots),
    )
    restart(times, relaxations, state)
    return relaxations


@kernel
def restart(times: Times, relaxations: Relaxations, state: State) -> None:
    """Enter the jobs of the current schedule one by one."""
    for machine, size in enumerate(state.current.size):
        cost, matching, total = relaxations.cost[machine], relaxations.matching[machine], 0.0
        cost[0, 0] = BARRED
        for slot in range(1, size + 1):
            job = int(np.int64(state.current.job[machine, slot - 1]))
            _write_slot(times, relaxations, machine, slot, job)
            relaxations.slot[job] = slot
            if slot == 1:
                for each in range(2):
                    matching[SUCCESSOR, each] = matching[PREDECESSOR, each] = 1 - each
                    matching[ROW_DUAL, each], matching[COLUMN_DUAL, each] = cost[each, 1 - each], 0
            change = tours.enter(cost, matching, relaxations.paths, slot, BARRED) if slot > 1 else cost[0, 1]
            total += relaxations.unit * change + times.processing[machine, job]
        relaxations.end[machine] = total
        relaxations.version[machine] += 1


@inline
def _write_slot(times: Times, relaxations: Relaxations, machine: int, slot: int, job: int) -> None:
    cost, jobs, scale = (
        relaxations.cost[machine],
        relaxations.job[machine],
        1 / (relaxations.unit * MOST_SLOTS),
    )
    into = times.setup_into[times.table[machine], times.group[job]]
    out = times.setup[times.table[machine], times.group[job]]
    for other in range(np.uint64(1), np.uint64(slot)):
        group = times.group[np.uint64(jobs[other])]
        cost[other, slot], cost[slot, other] = (
            int(into[group] * scale) * MOST_SLOTS,
            int(out[group] * scale) * MOST_SLOTS,
        )
    cost[0, slot], cost[slot, 0] = int(times.first_setup[machine, job] * scale) * MOST_SLOTS, 0
    cost[slot, slot], jobs[slot] = BARRED, job


@kernel
def anneal_transfers(
    times: Times,
    affinity: Affinity,
    scale: float,
    tuning: Tuning,
    relaxations: Relaxations,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    temperature = cooled(HOT * scale, COLD * scale, origin + rate * (first - first % PENALTY_PERIOD))
    for iteration in range(first, last):
        if iteration % PENALTY_PERIOD == 0:
            adapt_penalties(tuning, state, origin + rate * iteration)
            temperature = cooled(HOT * scale, COLD * scale, origin + rate * iteration)
        count = _draw_chain(times, affinity, scale, relaxations, state)
        if count:
            allowance = allowed_rise(state.rng, temperature)
            if _estimate(times, relaxations, state, count, MARGIN * scale) <= allowance:
                _try(times, relaxations, state, count, allowance)


@inline
def _draw_chain(
    times: Times, affinity: Affinity, scale: float, relaxations: Relaxations, state: State
) -> int:
    """A job moves, and may push out one that moves on. Returns the number of edits, or 0."""
    lines, rng, edits = state.current, state.rng, relaxations.edits
    job = below(rng, len(lines.machine_of))
    edits[0, MACHINE], edits[0, LEAVING], edits[0, ENTERING] = lines.machine_of[job], job, -1
    for count in range(1, LONGEST_CHAIN + 1):
        machine = _other_machine(times, affinity, scale, state, job)
        if (
            machine < 0
            or lines.size[machine] + 2 >= len(relaxations.tour)
            or lines.size[lines.machine_of[job]] < 2
        ):
            return 0
        if machine == edits[0, MACHINE]:
            edits[0, ENTERING] = job
            return count
        for index in range(1, count):
            if edits[index, MACHINE] == machine:
                return 0
        edits[count, MACHINE], edits[count, LEAVING], edits[count, ENTERING] = machine, -1, job
        if count == LONGEST_CHAIN or uniform(rng) > PUSH_SHARE:
            return count + 1
        for _ in range(3):
            job = int(np.int64(lines.job[machine, below(rng, lines.size[machine])]))
            home = edits[0, MACHINE]
            if 0 < state.weight[home] * times.processing[home, job] < affinity.least[job] + REACH * scale:
                break
        edits[count, LEAVING] = job
    return 0


@inline
def _other_machine(times: Times, affinity: Affinity, scale: float, state: State, job: int) -> int:
    """One on which the job takes little more than its least time, or -1."""
    home, within, count = (
        state.current.machine_of[job],
        affinity.least[job] + 2 * REACH * scale * uniform(state.rng),
        0,
    )
    while count < affinity.choices[job]:
        machine = affinity.fastest[job, count]
        if affinity.weight[machine] * times.processing[machine, job] > within:
            break
        count += 1
    rank = below(state.rng, count)
    rank = rank if affinity.fastest[job, rank] != home else (rank + 1) % max(count, 1)
    return int(np.int64(affinity.fastest[job, rank])) if affinity.fastest[job, rank] != home else -1


@inline
def _cost(state: State, machine: int, end: float) -> float:
    """The rise in cost if the machine ended at `end`."""
    now, target = state.current.end[machine], state.counters[TARGET]
    return state.weight[machine] * (end - now) + state.penalty[machine] * (
        max(0, end - target) - excess_of(state, now)
    )


@inline
def _estimate(times: Times, relaxations: Relaxations, state: State, count: int, margin: float) -> float:
    """From the changes that single jobs make. Where one replaces another, they may do `margin` better."""
    rise = 0.0
    for index in range(count):
        machine, leaving, entering = (
            relaxations.edits[index, 0],
            relaxations.edits[index, 1],
            relaxations.edits[index, 2],
        )
        end = relaxations.end[machine] - margin * (min(leaving, entering) >= 0)
        for job in (leaving, entering):
            if job >= 0:
                if relaxations.seen[machine, job] != relaxations.version[machine]:
                    out, into = (job, -1) if job == leaving else (-1, job)
                    change = _edit(times, relaxations, state, index, machine, out, into)
                    relaxations.change[machine, job], relaxations.seen[machine, job] = (
                        change,
                        relaxations.version[machine],
                    )
                end += relaxations.change[machine, job]
        rise += _cost(state, machine, end)
    return rise


@inner
def _edit(
    times: Times,
    relaxations: Relaxations,
    state: State,
    index: int,
    machine: int,
    leaving: int,
    entering: int,
) -> float:
    """Make a trial matching, and return the change in the machine's end."""
    cost, trial, size = relaxations.cost[machine], relaxations.trial[index], state.current.size[machine] + 1
    tours.copy_matching(relaxations.matching[machine], trial, size)
    change = 0.0
    if leaving >= 0:
        change += relaxations.unit * tours.leave(
            cost, trial, relaxations.paths, size, relaxations.slot[leaving]
        )
        change -= times.processing[machine, leaving]
    if entering >= 0:
        _write_slot(times, relaxations, machine, size, entering)
        change += relaxations.unit * tours.enter(cost, trial, relaxations.paths, size, BARRED)
        change += times.processing[machine, entering]
    return change


@inner
def _try(times: Times, relaxations: Relaxations, state: State, count: int, allowance: float) -> None:
    edits, ends, rise = relaxations.edits, relaxations.trial_end, 0.0
    for index in range(count):
        machine, leaving, entering = edits[index, MACHINE], edits[index, LEAVING], edits[index, ENTERING]
        ends[index] = relaxations.end[machine] + _edit(
            times, relaxations, state, index, machine, leaving, entering
        )
        rise += _cost(state, machine, ends[index])
    for index in range(count):
        machine, end = edits[index, MACHINE], ends[index]
        if rise > allowance:
            break
        size = state.current.size[machine] + 1 + (edits[index, ENTERING] >= 0)
        slope = state.weight[machine] + state.penalty[machine] * (end >= state.counters[TARGET])
        most = int(min((allowance - rise) / slope / relaxations.unit, BARRED // 4))
        cost, trial = relaxations.cost[machine], relaxations.trial[index]
        extra = tours.best_tour(cost, trial, relaxations.paths, size, most, MOST_BRANCHES, relaxations.tour)
        if extra > most:
            rise = np.inf
        else:
            rise += _cost(state, machine, end + relaxations.unit * extra) - _cost(state, machine, end)
            _write_line(times, relaxations, state, machine)
    if state.counters[TOUCHED]:
        rise = rise_of(state) if rise <= allowance else np.inf
        for index in range(count if rise <= allowance else 0):
            _commit(relaxations, state, index)
        accept_or_undo(times, state, rise, allowance)


@inline
def _write_line(times: Times, relaxations: Relaxations, state: State, machine: int) -> None:
    slot, size = relaxations.tour[0], 0
    while slot:
        state.trial.job[machine, size], slot, size = (
            relaxations.job[machine, slot],
            relaxations.tour[slot],
            size + 1,
        )
    state.trial.size[machine] = size
    rebuild(times, state.trial, machine)
    touch(state, machine)


@inline
def _commit(relaxations: Relaxations, state: State, index: int) -> None:
    """Keep a trial matching. The last slot fills the one that is left, and the duals are kept small."""
    machine, leaving, entering = (
        relaxations.edits[index, 0],
        relaxations.edits[index, 1],
        relaxations.edits[index, 2],
    )
    cost, matching, jobs = relaxations.cost[machine], relaxations.matching[machine], relaxations.job[machine]
    last = state.current.size[machine] + (entering >= 0)
    tours.copy_matching(relaxations.trial[index], matching, last + 1)
    gap = last
    for slot in range(1, last if leaving >= 0 else 0):
        gap = slot if matching[SUCCESSOR, slot] == slot else gap
    if gap < last:
        for slot in range(last):
            cost[gap, slot], cost[slot, gap] = cost[last, slot], cost[slot, last]
        for part in range(4):
            matching[part, gap] = matching[part, last]
        matching[SUCCESSOR, matching[PREDECESSOR, gap]] = matching[PREDECESSOR, matching[SUCCESSOR, gap]] = (
            gap
        )
        cost[gap, gap], jobs[gap] = BARRED, jobs[last]
    shift = matching[COLUMN_DUAL, 0]
    for slot in range(last + (leaving < 0)):
        matching[ROW_DUAL, slot] += shift
        matching[COLUMN_DUAL, slot] -= shift
        if slot:
            relaxations.slot[jobs[slot]] = slot
    relaxations.end[machine] = relaxations.trial_end[index]
    relaxations.version[machine] += 1
