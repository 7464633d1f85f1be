"""The random choices that make up a move in a free shop: which segment of jobs goes, and where to.

A uniformly random move would nearly always add long setups or make a job very late, and be refused. So a
segment often follows a *run*, the consecutive jobs of one family, and it mostly goes either next to a job
after which its setup is short, or to about the time that it has or needs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.positions import position_at
from milp_sched.heuristics.rng import Rng, below, heavy_tailed, uniform
from milp_sched.heuristics.shop.plant import Plant, near_group, setup_of, signed
from milp_sched.heuristics.shop.queues import Queues, Segment, job_before
from milp_sched.run.jit import inline


class SegmentParams(NamedTuple):
    """How a segment follows the run around a job. With the share that is left, it is the job alone."""

    run_head_share: float = 0.12
    """The share of such segments that go from the start of the run to the job."""
    whole_run_share: float = 0.38
    """The share that are the whole run."""
    run_tail_share: float = 0.12
    """The share that go from the job to the end of the run."""
    ends_tried: int = 6
    """How many consecutive ends `refit_segment` compares."""


class PlaceParams(NamedTuple):
    """How the place for a segment is drawn."""

    short_setup_share: float = 0.5
    """The share of places that are next to a job after which the setup is short."""
    other_group_share: float = 0.3
    """Of those, the share where that job is of another group than the segment's first."""
    jobs_per_sample: int = 8
    """One more job of that group is sampled for every so many that it has. The nearest in time is taken."""
    most_extra_samples: int = 8
    """The limit on those further samples."""
    same_machine_share: float = 0.15
    """The share of all places that keep to the segment's machine without drawing one."""
    any_time_share: float = 0.15
    """Of the places that are not chosen for their setup, the share at a uniformly random position."""
    due_time_share: float = 0.15
    """Of the same, the share near the job's due time. The rest are near its present time."""
    distance_scale: float = 0.7
    """The `scale` of the `heavy_tailed` number of positions by which a place is off that time."""
    distance_offset: float = 0.03
    """The `offset` of the same draw."""


class CrossingParams(NamedTuple):
    """How the stretches of time are drawn that two machines exchange."""

    tail_share: float = 0.5
    """The share of stretches that reach to the machines' ends."""
    run_start_share: float = 0.5
    """The share of cuts that move back to the start of their run."""


SEGMENTS = SegmentParams()
CROSSINGS = CrossingParams()
PLACES = PlaceParams()


@inline
def draw_segment(
    plant: Plant,
    queues: Queues,
    rng: Rng,
    machine: int,
    position: int,
    string_share: float,
    longest_string: int,
) -> Segment:
    """Draw a segment that holds the job at `position`.

    With the probability `string_share` it is a string of up to `longest_string` jobs from there on, mostly
    a short one. Otherwise it is the job alone, its run, or the part of its run to one side.
    """
    jobs = queues.job[machine]
    size = queues.size[machine]
    first = position
    stop = position + 1
    if uniform(rng) < string_share:
        return Segment(machine, first, min(size, stop + int(longest_string * uniform(rng) ** 3)))
    group = plant.group[jobs[position]]
    draw = uniform(rng)
    head_or_whole = SEGMENTS.run_head_share + SEGMENTS.whole_run_share
    extends_back = draw < head_or_whole
    extends_forward = SEGMENTS.run_head_share < draw < head_or_whole + SEGMENTS.run_tail_share
    while extends_back and first and plant.group[jobs[first - 1]] == group:
        first -= 1
    while extends_forward and stop < size and plant.group[jobs[stop]] == group:
        stop += 1
    return Segment(machine, first, stop)


@inline
def draw_crossing(plant: Plant, queues: Queues, rng: Rng, job: int) -> tuple[Segment, Segment]:
    """Draw two segments that fill about the same stretch of time, on the job's machine and on another.

    To swap them hands whole series of families from one machine to the other, at the cost of a few setups.
    The first begins at the job or with its run. Both reach to their machines' ends, or to a later cut.
    """
    machine = queues.machine_of[job]
    machines = len(queues.size)
    other = (machine + 1 + below(rng, machines - 1)) % machines
    size = queues.size[machine]
    first = _cut_near(plant, queues, rng, machine, queues.position_of[job])
    other_first = _cut_at(plant, queues, rng, other, queues.free[machine, first])
    if uniform(rng) < CROSSINGS.tail_share:
        return Segment(machine, first, size), Segment(other, other_first, queues.size[other])
    stop = max(first + 1, _cut_near(plant, queues, rng, machine, first + 1 + below(rng, size - first)))
    other_stop = max(other_first, _cut_at(plant, queues, rng, other, queues.free[machine, stop]))
    return Segment(machine, first, stop), Segment(other, other_first, other_stop)


@inline
def _cut_at(plant: Plant, queues: Queues, rng: Rng, machine: int, time: int) -> int:
    """Return a position on `machine` that begins near `time`."""
    size = queues.size[machine]
    position = min(size, position_at(queues.free[machine], size, time) + below(rng, 2))
    return _cut_near(plant, queues, rng, machine, position)


@inline
def _cut_near(plant: Plant, queues: Queues, rng: Rng, machine: int, position: int) -> int:
    """Return the position itself, or the start of the run in which it lies."""
    jobs = queues.job[machine]
    if position < queues.size[machine] and uniform(rng) < CROSSINGS.run_start_share:
        while position and plant.group[jobs[position - 1]] == plant.group[jobs[position]]:
            position -= 1
    return position


@inline
def refit_segment(
    plant: Plant, queues: Queues, rng: Rng, moved: Segment, machine: int, position: int, longest: int
) -> Segment:
    """Choose a new end for a segment that is to go before the job at `position` on `machine`.

    Of a few consecutive ends, it takes the one that adds the least setup time at the two cuts which depend
    on it: from its last job to its new successor, and across the gap that it leaves. Half of the time these
    ends begin at the segment's first job, and otherwise up to `longest` jobs further on.
    """
    jobs = queues.job[moved.machine]
    size = queues.size[moved.machine]
    successor = queues.job[machine, position]
    before = job_before(queues, moved.machine, moved.first)
    # On its own machine, the segment must not reach the place that it goes to.
    room = (position if machine == moved.machine and position > moved.first else size) - moved.first
    skips = below(rng, 2)
    skipped = below(rng, max(1, min(room, longest)))
    first_tried = moved.first + (skipped if skips else 0)
    least = 0
    stop = moved.stop
    for last in range(first_tried, min(first_tried + SEGMENTS.ends_tried, moved.first + room)):
        job = signed(jobs[last])
        added = setup_of(plant, machine, job, successor)
        if last + 1 < size:
            added += setup_of(plant, moved.machine, before, jobs[last + 1])
            added -= setup_of(plant, moved.machine, job, jobs[last + 1])
        if last == first_tried or added < least:
            least = added
            stop = last + 1
    return Segment(moved.machine, moved.first, stop)


@inline
def draw_place(plant: Plant, queues: Queues, rng: Rng, job: int) -> tuple[int, int]:
    """Draw a machine and a position for a segment that begins with `job`."""
    home = queues.machine_of[job]
    time = queues.free[home, queues.position_of[job]]
    draw = uniform(rng)
    if draw < PLACES.short_setup_share:
        is_other = draw < PLACES.other_group_share * PLACES.short_setup_share
        return _place_by_setup(plant, queues, rng, job, time, near_group(plant, rng, job, is_other))
    machine = home if draw > 1 - PLACES.same_machine_share else below(rng, len(queues.size))
    return _place_by_time(plant, queues, rng, job, time, machine if plant.processing[machine, job] else home)


@inline
def _place_by_setup(
    plant: Plant, queues: Queues, rng: Rng, job: int, time: int, group: int
) -> tuple[int, int]:
    """Return the place after a job of `group` near `time`; in the job's own group, before or after."""
    count = plant.first_member[group + 1] - plant.first_member[group]
    nearest = job
    least = np.inf
    for _ in range(1 + min(count // PLACES.jobs_per_sample, PLACES.most_extra_samples)):
        other = signed(plant.members[plant.first_member[group] + below(rng, count)])
        distance = abs(queues.free[queues.machine_of[other], queues.position_of[other]] - time)
        if distance < least:
            nearest = other
            least = float(distance)
    goes_before = plant.group[nearest] == plant.group[job] and uniform(rng) < 0.5
    return queues.machine_of[nearest], queues.position_of[nearest] + (0 if goes_before else 1)


@inline
def _place_by_time(
    plant: Plant, queues: Queues, rng: Rng, job: int, time: int, machine: int
) -> tuple[int, int]:
    """Return a place on `machine`: anywhere, near the job's last start on time, or near `time`."""
    size = queues.size[machine]
    is_home = machine == queues.machine_of[job]
    draw = uniform(rng)
    if draw < PLACES.any_time_share:
        return machine, below(rng, size + 1)
    is_by_due = draw < PLACES.any_time_share + PLACES.due_time_share
    if is_by_due:
        time = min(plant.due[job], plant.deadline[job]) - plant.processing[machine, job]
    position = queues.position_of[job]
    if is_by_due or not is_home:
        position = position_at(queues.free[machine], size, time)
    # On its own machine the job goes at least one position away, since it would else stay where it is.
    distance = heavy_tailed(rng, PLACES.distance_scale, PLACES.distance_offset) + (1 if is_home else 0)
    position += distance + 1 if below(rng, 2) else -distance
    return machine, max(0, min(size, position))
