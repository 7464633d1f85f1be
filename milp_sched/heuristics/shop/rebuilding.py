"""A large move for free shops with families: ruin and recreate (Schrimpf et al., 2000).

Where changeovers are long, no single move leads from one way of grouping the families into runs to another,
since the steps between add whole setups. This move takes out several segments at once, which lie at about the
same time or belong to the same family. It then puts each job back where it costs least, and overlooks a few
places at random, as in the string removals of Christiaens and Vanden Berghe (2020).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Indices
from milp_sched.heuristics.positions import position_at
from milp_sched.heuristics.rng import Rng, below, uniform
from milp_sched.heuristics.shop.energy import Energy
from milp_sched.heuristics.shop.plant import Plant, setup_of, signed
from milp_sched.heuristics.shop.queues import Queues, Segment, job_before, replace, replacement_delta, retime
from milp_sched.problems.numbers import Floats, Ints
from milp_sched.run.jit import inline, inner

UNCHANGED = -1
"""The `old_size` of a machine that the move has not touched."""
NO_MACHINE = -1
"""The machine of a job that is out."""


class RebuildParams(NamedTuple):
    """What the move takes out, and in which order it puts that back."""

    most_segments: int = 4
    """It takes from one to so many segments."""
    run_share: float = 0.5
    """The share of segments that are a run of one family. The others are random strings."""
    longest_run: int = 12
    """The most jobs that are taken from a run."""
    longest_string: int = 6
    """The most jobs in a string."""
    same_family_share: float = 0.3
    """The share of further segments that lie around another job of a family that is out."""
    any_time_share: float = 0.1
    """Of the rest, the share at a random position. The others lie at the time of the first segment."""
    by_due_share: float = 0.6
    """The share of moves in which the jobs go back in order of their due times."""
    by_weight_share: float = 0.2
    """The share in which those go first whose delay costs most for their length. Else the order is random."""
    overlooked_share: float = 0.01
    """The share of places that are passed over."""


PARAMS = RebuildParams()


class Rebuilding(NamedTuple):
    """The work space of the move."""

    removed: Indices
    """The jobs that are out, in the order in which they go back."""
    key: Floats
    """By place in `removed`, what that order is by."""
    old_jobs: Indices
    """By machine, its jobs before the move, once the move has changed them."""
    old_size: Ints
    """By machine, how many those are, or `UNCHANGED`."""


def make_rebuilding(queues: Queues) -> Rebuilding:
    """Return the work space for these queues."""
    jobs = len(queues.machine_of)
    return Rebuilding(
        removed=np.zeros(jobs, dtype=np.uint32),
        key=np.zeros(jobs),
        old_jobs=np.zeros_like(queues.job),
        old_size=np.full(len(queues.size), UNCHANGED),
    )


@inner
def try_rebuild(
    plant: Plant, energy: Energy, queues: Queues, space: Rebuilding, rng: Rng, job: int, allowed: float
) -> bool:
    """Ruin and recreate around `job` if that adds at most `allowed`, and return whether it did."""
    limit = _total_cost(queues) + allowed
    count = _ruin(plant, energy, queues, space, rng, job)
    _sort_removed(plant, energy, space, rng, count)
    is_kept = True
    for index in range(count):
        room = limit - _total_cost(queues)
        is_kept = _insert(plant, energy, queues, space, rng, space.removed[index : index + 1], room)
        if not is_kept:
            break

    # Undo the move if it is refused.
    for machine in range(len(queues.size)):
        if not is_kept and space.old_size[machine] != UNCHANGED:
            queues.size[machine] = space.old_size[machine]
            for position in range(queues.size[machine]):
                queues.job[machine, position] = space.old_jobs[machine, position]
            retime(plant, energy, queues, machine)
        space.old_size[machine] = UNCHANGED
    return is_kept


@inline
def _total_cost(queues: Queues) -> float:
    """Return the guided cost of the jobs that are in the queues."""
    total = 0.0
    for machine in range(len(queues.size)):
        total += queues.cost[machine, queues.size[machine]]
    return total


@inline
def _remember(queues: Queues, space: Rebuilding, machine: int) -> None:
    """Copy a machine's jobs before the first change to them."""
    if space.old_size[machine] == UNCHANGED:
        space.old_size[machine] = queues.size[machine]
        for position in range(queues.size[machine]):
            space.old_jobs[machine, position] = queues.job[machine, position]


@inline
def _ruin(plant: Plant, energy: Energy, queues: Queues, space: Rebuilding, rng: Rng, job: int) -> int:
    """Take some segments out of the queues and into `removed`, and return how many jobs they have."""
    machine = queues.machine_of[job]
    position = queues.position_of[job]
    time = queues.free[machine, position]
    count = 0
    for _ in range(1 + below(rng, PARAMS.most_segments)):
        if position < queues.size[machine]:
            segment = _segment_around(plant, queues, rng, machine, position)
            for removed in queues.job[machine, segment.first : segment.stop]:
                space.removed[count] = removed
                queues.machine_of[removed] = NO_MACHINE
                count += 1
            _remember(queues, space, machine)
            replace(plant, energy, queues, segment, space.removed[:0])

        # The next segment is around another job of a family that is out, or at the same time elsewhere.
        group = signed(plant.group[space.removed[below(rng, count)]])
        members = plant.first_member[group + 1] - plant.first_member[group]
        relative = signed(plant.members[plant.first_member[group] + below(rng, members)])
        if uniform(rng) < PARAMS.same_family_share and queues.machine_of[relative] != NO_MACHINE:
            machine = queues.machine_of[relative]
            position = queues.position_of[relative]
        else:
            machine = below(rng, len(queues.size))
            position = position_at(queues.free[machine], queues.size[machine], time)
            if uniform(rng) < PARAMS.any_time_share:
                position = below(rng, queues.size[machine] + 1)
    return count


@inline
def _segment_around(plant: Plant, queues: Queues, rng: Rng, machine: int, position: int) -> Segment:
    """Draw the run, or a random string, that holds the job at `position`."""
    jobs = queues.job[machine]
    size = queues.size[machine]
    if uniform(rng) >= PARAMS.run_share:
        length = 1 + below(rng, min(size, PARAMS.longest_string))
        first = max(0, min(size - length, position - below(rng, length)))
        return Segment(machine, first, first + length)
    group = plant.group[jobs[position]]
    first = position
    stop = position + 1
    while first and plant.group[jobs[first - 1]] == group and stop - first < PARAMS.longest_run:
        first -= 1
    while stop < size and plant.group[jobs[stop]] == group and stop - first < PARAMS.longest_run:
        stop += 1
    return Segment(machine, first, stop)


@inline
def _sort_removed(plant: Plant, energy: Energy, space: Rebuilding, rng: Rng, count: int) -> None:
    """Sort the removed jobs by due time, by the cost of their lateness, or at random."""
    draw = uniform(rng)
    for index in range(count):
        job = space.removed[index]
        key = uniform(rng)
        if draw < PARAMS.by_due_share:
            key += min(plant.due[job], plant.deadline[job])
        elif draw < PARAMS.by_due_share + PARAMS.by_weight_share:
            key = -(energy.rates.late[job] + energy.rates.flow[job]) / plant.shortest[job]
        place = index
        while place and space.key[place - 1] > key:
            space.key[place] = space.key[place - 1]
            space.removed[place] = space.removed[place - 1]
            place -= 1
        space.key[place] = key
        space.removed[place] = job


@inline
def _insert(
    plant: Plant, energy: Energy, queues: Queues, space: Rebuilding, rng: Rng, alone: Indices, room: float
) -> bool:
    """Put the one job in `alone` where it adds least, and return whether some place adds at most `room`."""
    job = signed(alone[0])
    best = Segment(NO_MACHINE, 0, 0)
    for machine in plant.option[plant.first_option[job] : plant.first_option[job + 1]]:
        size = queues.size[machine]
        length = plant.processing[machine, job]
        rate = energy.rates.setup[machine] + energy.work_rate
        for position in range(size + 1 if size + 1 < queues.job.shape[1] else 0):
            # Most places fail on an estimate, in which the jobs behind are all delayed at their present
            # rates.
            before = job_before(queues, machine, position)
            added = setup_of(plant, machine, before, job)
            own_end = queues.free[machine, position] + added + length
            if position < size:
                after = signed(queues.job[machine, position])
                added += setup_of(plant, machine, job, after) - setup_of(plant, machine, before, after)
            estimate = rate * added + energy.work_rate * length
            estimate += energy.rates.late[job] * max(0, own_end - plant.due[job])
            estimate += (queues.slope[machine, size] - queues.slope[machine, position]) * (added + length)
            if estimate > room or uniform(rng) < PARAMS.overlooked_share:
                continue
            place = Segment(machine, position, position)
            delta, _ = replacement_delta(plant, energy, queues, place, alone, room)
            if delta <= room:
                room = delta
                best = place
    if best.machine != NO_MACHINE:
        _remember(queues, space, best.machine)
        replace(plant, energy, queues, best, alone)
    return best.machine != NO_MACHINE
