"""Annealing for long machines with setups between jobs: move jobs between machines, and order each anew.

Taking a job out of a good order, or putting one in, nearly always costs a long setup unless the whole order
changes with it. So this search is over the assignment of jobs to machines alone, and `tours` keeps each
machine in its best order through the assignment relaxation (Carpaneto and Toth, 1980).

A move is an ejection chain (Glover, 1996): a job goes to another machine that suits it, and may eject a job
there that moves on in turn. It must pass three ever dearer tests against one Metropolis threshold, by the
cost of `state`:

1. An estimate, from the remembered effect of each single job on each machine's relaxation.
2. The relaxations of the changed machines, solved again.
3. The true orders, which branch and bound makes of those relaxations.

The temperature falls geometrically. The search needs at least two machines, none of them empty, and no
releases.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity
from milp_sched.heuristics.driver import allowed_increase, cooled
from milp_sched.heuristics.makespan import tours
from milp_sched.heuristics.makespan.lines import Times, rebuild, total_setup
from milp_sched.heuristics.makespan.params import AnnealingParams
from milp_sched.heuristics.makespan.state import (
    TARGET,
    TOUCHED,
    State,
    accept_or_undo,
    adapt_penalties,
    cost_increase,
    excess_of,
    touch,
)
from milp_sched.heuristics.makespan.tours import (
    BARRED,
    COLUMN_DUAL,
    LONGEST_SETUP,
    MATCHING_ROWS,
    MOST_SLOTS,
    PREDECESSOR,
    ROW_DUAL,
    SUCCESSOR,
)
from milp_sched.heuristics.rng import below, uniform
from milp_sched.problems.numbers import Floats, Int32s, Ints
from milp_sched.run.jit import inline, inner, kernel
from milp_sched.run.vectors import LANES


class TransferParams(NamedTuple):
    """The fixed settings of the transfers. The *scale* is the cost of a small worsening move."""

    reach: float = 1.7
    """About how much a job may lose by its new machine, as a multiple of the scale."""
    replacement_margin: float = 0.15
    """How much one job that replaces another may beat the sum of their changes, as a share of the scale."""
    regret_weight: float = 0.2
    """The weight in the scale of what a job loses on its second-best machine."""
    least_scale: float = 0.3
    """The least scale, in ticks."""
    ejection_share: float = 0.4
    """The chance that an arriving job ejects another, so that the chain goes on."""
    ejection_draws: int = 3
    """How many jobs are drawn, at most, to find one to eject that suits the chain's first machine."""
    most_branches: int = 40
    """The most augmenting paths in the search for one machine's tour."""
    penalty_period: int = 256
    """The transfers between two updates of the penalties and the temperature."""
    slot_factor: float = 1.3
    """Each machine has room for this many times the jobs of the fullest machine at the start."""
    spare_slots: int = 8
    """It has room for this many more."""
    paired_per_machine: int = 3
    """Transfers allow so many slots a machine to be in cycles of two."""
    paired_share: float = 0.15
    """They allow this share of the jobs besides."""


TRANSFER = TransferParams()
LONGEST_CHAIN = 4
"""The most jobs that one move transfers."""

# The columns of an edit, which is what a move does to one machine. A job is -1 if there is none.
MACHINE = 0
LEAVING = 1
ENTERING = 2


class Relaxations(NamedTuple):
    """Each machine's assignment relaxation in the current schedule, and the working arrays of a move."""

    job: Ints
    """By machine and slot."""
    slot: Ints
    """By job, its slot on its machine."""
    cost: Int32s
    """By machine and two slots, the setup between them."""
    matching: Int32s
    """By machine, the optimal matching of `tours`."""
    end: Floats
    """By machine, its processing plus the cost of its matching, in ticks. No order ends sooner."""
    version: Ints
    """By machine, a number that grows whenever its jobs change."""
    change: Floats
    """By machine and job, the change in `end` if that job alone enters or leaves."""
    seen: Ints
    """By machine and job, the version for which `change` holds."""
    unit: float
    """The ticks in one unit of `cost`."""
    edits: Ints
    """The move in hand, with a row for each machine that it changes."""
    trial: Int32s
    """By edit, the machine's matching after it."""
    trial_end: Floats
    """By edit, the machine's `end` after it."""
    tour: Int32s
    """By slot, its successor in the last tour found."""
    space: tours.Workspace


def slots_for(sizes: Ints) -> int:
    """Return how many slots each machine gets, given the machines' numbers of jobs at the start."""
    wanted = int(TRANSFER.slot_factor * sizes.max()) + TRANSFER.spare_slots
    return wanted + -wanted % LANES


def has_few_cycles(relaxations: Relaxations, sizes: Ints) -> bool:
    """Return whether the relaxations are near enough to tours for this search.

    Setups that are nearly the same both ways give many cycles of two jobs, too many to branch on.
    """
    pairs = 0
    for successor, size in zip(relaxations.matching[:, SUCCESSOR], sizes):
        pairs += int(np.count_nonzero(successor[successor[: size + 1]] == np.arange(size + 1)))
    return bool(pairs <= TRANSFER.paired_per_machine * len(sizes) + TRANSFER.paired_share * sizes.sum())


def scale_of(affinity: Affinity, relaxations: Relaxations, state: State) -> float:
    """Return the cost of a small worsening move: a setup's avoidable part, and some of a job's regret."""
    lines, least = state.current, 0.0
    for cost, size in zip(relaxations.cost, lines.size):
        least += relaxations.unit * size * int(cost[: size + 1, 1 : size + 1].min())
    avoidable = (relaxations.end - lines.work).sum() + total_setup(lines) - least
    scale = avoidable / len(lines.machine_of) + TRANSFER.regret_weight * affinity.regret
    return float(max(scale, TRANSFER.least_scale))


def make_relaxations(times: Times, state: State) -> Relaxations:
    """Return the solved relaxations of the current schedule, in which no machine may be empty."""
    (machines, jobs), slots = times.processing.shape, slots_for(state.current.size)
    longest = max(int(times.setup.max()), int(times.first_setup.max()))
    relaxations = Relaxations(
        job=np.zeros((machines, slots), dtype=np.int64),
        slot=np.zeros(jobs, dtype=np.int64),
        cost=np.zeros((machines, slots, slots), dtype=np.int32),
        matching=np.zeros((machines, MATCHING_ROWS, slots), dtype=np.int32),
        end=np.zeros(machines),
        version=np.ones(machines, dtype=np.int64),
        change=np.zeros((machines, jobs)),
        seen=np.zeros((machines, jobs), dtype=np.int64),
        unit=(longest // LONGEST_SETUP + 1) / MOST_SLOTS,
        edits=np.zeros((LONGEST_CHAIN + 1, 3), dtype=np.int64),
        trial=np.zeros((LONGEST_CHAIN + 1, MATCHING_ROWS, slots), dtype=np.int32),
        trial_end=np.zeros(LONGEST_CHAIN + 1),
        tour=np.zeros(slots, dtype=np.int32),
        space=tours.make_workspace(slots),
    )
    restart(times, relaxations, state)
    return relaxations


@kernel
def restart(times: Times, relaxations: Relaxations, state: State) -> None:
    """Solve the relaxations of the current schedule from nothing, by entering its jobs one by one."""
    for machine, size in enumerate(state.current.size):
        cost, matching = relaxations.cost[machine], relaxations.matching[machine]
        total = 0.0
        cost[0, 0] = BARRED
        for slot in range(1, size + 1):
            job = int(np.int64(state.current.job[machine, slot - 1]))
            _write_slot(times, relaxations, machine, slot, job)
            relaxations.slot[job] = slot
            if slot == 1:
                # The first job and the machine's start follow each other.
                for each in range(2):
                    matching[SUCCESSOR, each] = matching[PREDECESSOR, each] = 1 - each
                    matching[ROW_DUAL, each], matching[COLUMN_DUAL, each] = cost[each, 1 - each], 0
            change = tours.enter(cost, matching, relaxations.space, slot, BARRED) if slot > 1 else cost[0, 1]
            total += relaxations.unit * change + times.processing[machine, job]
        relaxations.end[machine] = total
        relaxations.version[machine] += 1


@inline
def _write_slot(times: Times, relaxations: Relaxations, machine: int, slot: int, job: int) -> None:
    """Put `job` in a machine's `slot`, and fill in its setups to and from the slots before it."""
    cost, jobs = relaxations.cost[machine], relaxations.job[machine]
    scale = 1 / (relaxations.unit * MOST_SLOTS)
    into = times.setup_into[times.table[machine], times.group[job]]
    out = times.setup[times.table[machine], times.group[job]]
    for other in range(np.uint64(1), np.uint64(slot)):
        group = times.group[np.uint64(jobs[other])]
        cost[other, slot] = int(into[group] * scale) * MOST_SLOTS
        cost[slot, other] = int(out[group] * scale) * MOST_SLOTS
    cost[0, slot] = int(times.first_setup[machine, job] * scale) * MOST_SLOTS
    cost[slot, 0] = 0
    cost[slot, slot] = BARRED
    jobs[slot] = job


@kernel
def anneal_transfers(
    times: Times,
    affinity: Affinity,
    scale: float,
    params: AnnealingParams,
    relaxations: Relaxations,
    state: State,
    first: int,
    last: int,
    origin: float,
    rate: float,
) -> None:
    """Make some iterations of the annealing, each of which draws one chain.

    Args:
        times: The instance.
        affinity: Which jobs and machines suit each other.
        scale: The cost of a small worsening move, from `scale_of`.
        params: The temperatures and penalties.
        relaxations: Those of the current schedule, which are kept in step with it.
        state: The schedules, penalties and random numbers, which are changed in place.
        first: The first iteration to make.
        last: The iteration to stop before.
        origin: At iteration i, the share `origin + rate * i` of the budget is spent.
        rate: The share of the budget that one iteration takes.
    """
    hot = params.first_temperature * scale
    cold = params.last_temperature * scale
    temperature = cooled(hot, cold, origin + rate * (first - first % TRANSFER.penalty_period))
    for iteration in range(first, last):
        if iteration % TRANSFER.penalty_period == 0:
            adapt_penalties(params, state, origin + rate * iteration)
            temperature = cooled(hot, cold, origin + rate * iteration)
        count = _draw_chain(times, affinity, scale, relaxations, state)
        if count:
            threshold = allowed_increase(state.rng, temperature)
            if _estimate(times, relaxations, state, count, TRANSFER.replacement_margin * scale) <= threshold:
                _try_chain(times, relaxations, state, count, threshold)


@inline
def _draw_chain(
    times: Times, affinity: Affinity, scale: float, relaxations: Relaxations, state: State
) -> int:
    """Write a random ejection chain to `relaxations.edits`. Return the number of edits, or 0 if it failed."""
    lines, rng, edits = state.current, state.rng, relaxations.edits
    job = below(rng, len(lines.machine_of))
    edits[0, MACHINE], edits[0, LEAVING], edits[0, ENTERING] = lines.machine_of[job], job, -1
    for count in range(1, LONGEST_CHAIN + 1):
        machine = _other_machine(times, affinity, scale, state, job)
        # No machine may run out of slots, or be left empty.
        if (
            machine < 0
            or lines.size[machine] + 2 >= len(relaxations.tour)
            or lines.size[lines.machine_of[job]] < 2
        ):
            return 0
        # A chain may close into a cycle at its first machine, but visits no other machine twice.
        if machine == edits[0, MACHINE]:
            edits[0, ENTERING] = job
            return count
        for index in range(1, count):
            if edits[index, MACHINE] == machine:
                return 0
        edits[count, MACHINE], edits[count, LEAVING], edits[count, ENTERING] = machine, -1, job
        if count == LONGEST_CHAIN or uniform(rng) > TRANSFER.ejection_share:
            return count + 1
        # Prefer to eject a job that could close the cycle.
        for _ in range(TRANSFER.ejection_draws):
            job = int(np.int64(lines.job[machine, below(rng, lines.size[machine])]))
            home = edits[0, MACHINE]
            if (
                0
                < state.weight[home] * times.processing[home, job]
                < affinity.least[job] + TRANSFER.reach * scale
            ):
                break
        edits[count, LEAVING] = job
    return 0


@inline
def _other_machine(times: Times, affinity: Affinity, scale: float, state: State, job: int) -> int:
    """Return another machine on which `job` takes little more than its least weighted time, or -1."""
    home = state.current.machine_of[job]
    within = affinity.least[job] + 2 * TRANSFER.reach * scale * uniform(state.rng)
    count = 0
    while count < affinity.choices[job]:
        machine = affinity.fastest[job, count]
        if affinity.weight[machine] * times.processing[machine, job] > within:
            break
        count += 1
    rank = below(state.rng, count)
    rank = rank if affinity.fastest[job, rank] != home else (rank + 1) % max(count, 1)
    return int(np.int64(affinity.fastest[job, rank])) if affinity.fastest[job, rank] != home else -1


@inline
def _increase_at(state: State, machine: int, end: float) -> float:
    """Return the increase in cost if `machine` ended at `end`."""
    now, target = state.current.end[machine], state.counters[TARGET]
    return state.weight[machine] * (end - now) + state.penalty[machine] * (
        max(0, end - target) - excess_of(state, now)
    )


@inline
def _estimate(times: Times, relaxations: Relaxations, state: State, count: int, margin: float) -> float:
    """Estimate the increase in cost of the first `count` edits, from the changes that single jobs make.

    Where one job replaces another, the two are taken to do `margin` better than their sum.
    """
    increase = 0.0
    for index in range(count):
        machine = relaxations.edits[index, MACHINE]
        leaving = relaxations.edits[index, LEAVING]
        entering = relaxations.edits[index, ENTERING]
        end = relaxations.end[machine] - (margin if min(leaving, entering) >= 0 else 0.0)
        for job in (leaving, entering):
            if job >= 0:
                if relaxations.seen[machine, job] != relaxations.version[machine]:
                    out, into = (job, -1) if job == leaving else (-1, job)
                    change = _edit(times, relaxations, state, index, machine, out, into)
                    relaxations.change[machine, job] = change
                    relaxations.seen[machine, job] = relaxations.version[machine]
                end += relaxations.change[machine, job]
        increase += _increase_at(state, machine, end)
    return increase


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
    """Make the trial matching `index` with one job leaving and one entering. Return the change in the end."""
    cost, trial, size = relaxations.cost[machine], relaxations.trial[index], state.current.size[machine] + 1
    tours.copy_matching(relaxations.matching[machine], trial, size)
    change = 0.0
    if leaving >= 0:
        change += relaxations.unit * tours.leave(
            cost, trial, relaxations.space, size, relaxations.slot[leaving]
        )
        change -= times.processing[machine, leaving]
    if entering >= 0:
        _write_slot(times, relaxations, machine, size, entering)
        change += relaxations.unit * tours.enter(cost, trial, relaxations.space, size, BARRED)
        change += times.processing[machine, entering]
    return change


@inner
def _try_chain(times: Times, relaxations: Relaxations, state: State, count: int, threshold: float) -> None:
    """Evaluate the first `count` edits exactly, and make them if they cost at most `threshold`."""
    edits, ends = relaxations.edits, relaxations.trial_end
    # Solve the relaxations after the move, which gives a lower bound on its cost.
    increase = 0.0
    for index in range(count):
        machine, leaving, entering = edits[index, MACHINE], edits[index, LEAVING], edits[index, ENTERING]
        ends[index] = relaxations.end[machine] + _edit(
            times, relaxations, state, index, machine, leaving, entering
        )
        increase += _increase_at(state, machine, ends[index])
    # Turn each matching into a tour, which may cost only what is left of the threshold.
    for index in range(count):
        machine, end = edits[index, MACHINE], ends[index]
        if increase > threshold:
            break
        size = state.current.size[machine] + 1 + (1 if edits[index, ENTERING] >= 0 else 0)
        slope = state.weight[machine] + (state.penalty[machine] if end >= state.counters[TARGET] else 0.0)
        most = int(min((threshold - increase) / slope / relaxations.unit, BARRED // 4))
        cost, trial = relaxations.cost[machine], relaxations.trial[index]
        extra = tours.best_tour(
            cost, trial, relaxations.space, size, most, TRANSFER.most_branches, relaxations.tour
        )
        if extra > most:
            increase = np.inf
        else:
            increase += _increase_at(state, machine, end + relaxations.unit * extra) - _increase_at(
                state, machine, end
            )
            _write_line(times, relaxations, state, machine)
    # Costs in the relaxations may be rounded, so the true schedule decides.
    if state.counters[TOUCHED]:
        increase = cost_increase(state) if increase <= threshold else np.inf
        for index in range(count if increase <= threshold else 0):
            _commit(relaxations, state, index)
        accept_or_undo(times, state, increase, threshold)


@inline
def _write_line(times: Times, relaxations: Relaxations, state: State, machine: int) -> None:
    """Give `machine` in the trial schedule the order of the last tour found."""
    slot, size = relaxations.tour[0], 0
    while slot:
        state.trial.job[machine, size] = relaxations.job[machine, slot]
        slot = relaxations.tour[slot]
        size += 1
    state.trial.size[machine] = size
    rebuild(times, state.trial, machine)
    touch(state, machine)


@inline
def _commit(relaxations: Relaxations, state: State, index: int) -> None:
    """Make the trial matching of the edit `index` its machine's own."""
    machine = relaxations.edits[index, MACHINE]
    leaving = relaxations.edits[index, LEAVING]
    entering = relaxations.edits[index, ENTERING]
    cost, matching, jobs = relaxations.cost[machine], relaxations.matching[machine], relaxations.job[machine]
    last = state.current.size[machine] + (1 if entering >= 0 else 0)
    tours.copy_matching(relaxations.trial[index], matching, last + 1)
    # If a job left, move the last slot into its place, so that the slots in use stay together.
    gap = last
    for slot in range(1, last if leaving >= 0 else 0):
        gap = slot if matching[SUCCESSOR, slot] == slot else gap
    if gap < last:
        for slot in range(last):
            cost[gap, slot], cost[slot, gap] = cost[last, slot], cost[slot, last]
        for part in range(MATCHING_ROWS):
            matching[part, gap] = matching[part, last]
        matching[SUCCESSOR, matching[PREDECESSOR, gap]] = gap
        matching[PREDECESSOR, matching[SUCCESSOR, gap]] = gap
        cost[gap, gap], jobs[gap] = BARRED, jobs[last]
    # Moving a constant from all column duals to all row duals changes nothing, and prevents overflow.
    shift = matching[COLUMN_DUAL, 0]
    for slot in range(last + 1 if leaving < 0 else last):
        matching[ROW_DUAL, slot] += shift
        matching[COLUMN_DUAL, slot] -= shift
        if slot:
            relaxations.slot[jobs[slot]] = slot
    relaxations.end[machine] = relaxations.trial_end[index]
    relaxations.version[machine] += 1
