"""Fast estimates of moves on one machine, for free shops in which costs are convex.

If there are no releases or breaks, a machine never waits, so a move shifts whole blocks of jobs by amounts
that a few setups give. If also neither the makespan nor the number of late jobs counts, each job's cost is
convex in its end. A block that shifts by d ticks then costs at least d times its slope more, and
`Queues.slope` gives the slope of any block by one subtraction.

`least_swap_delta` uses that bound to refuse most moves in constant time. `scan` uses it to try a segment at
every place on its machine, in little more time than one exact evaluation takes.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.rng import Rng, below
from milp_sched.heuristics.shop.energy import Energy
from milp_sched.heuristics.shop.plant import Plant, setup_of, signed
from milp_sched.heuristics.shop.queues import Queues, Segment, job_before
from milp_sched.run.jit import inline


def has_convex_costs(plant: Plant, energy: Energy) -> bool:
    """Return whether the estimates of this module hold for a shop and its objective."""
    never_waits = not plant.release.any() and bool((plant.closes[:, 0] >= plant.deadline.max()).all())
    return never_waits and not (energy.rates.late_job.any() or energy.rates.makespan)


@inline
def least_swap_delta(plant: Plant, energy: Energy, queues: Queues, early: Segment, late: Segment) -> float:
    """Return a lower bound on the change in guided cost from swapping two segments of one machine."""
    machine = early.machine
    free = queues.free[machine, early.first]
    before = job_before(queues, machine, early.first)
    delta = 0.0
    # The four blocks in their new order: the late segment, the jobs between, the early segment, the rest.
    for first, stop in (
        (late.first, late.stop),
        (early.stop, late.first),
        (early.first, early.stop),
        (late.stop, queues.size[machine]),
    ):
        if first < stop:
            job = signed(queues.job[machine, first])
            end = free + setup_of(plant, machine, before, job) + plant.processing[machine, job]
            shift = end - queues.free[machine, first + 1]
            added_setup = shift - (free - queues.free[machine, first])
            delta += (queues.slope[machine, stop] - queues.slope[machine, first]) * shift
            delta += (energy.rates.setup[machine] + energy.work_rate) * added_setup
            free = queues.free[machine, stop] + shift
            before = job_before(queues, machine, stop)
    return delta


@inline
def scan(plant: Plant, energy: Energy, queues: Queues, rng: Rng, moved: Segment, allowed: float) -> Segment:
    """Find a place on its own machine to which the segment `moved` seems to add at most `allowed`.

    The places are tried in a circle from a random one, and the first that passes is returned as an empty
    segment. The caller still evaluates that move exactly. If none passes, the segment's own place comes back.
    """
    machine = moved.machine
    size = queues.size[machine]
    jobs = queues.job[machine]
    free = queues.free[machine]
    slope = queues.slope[machine]
    setup_rate = energy.rates.setup[machine] + energy.work_rate

    # Take the segment out. `length` leaves out its first setup, and `removal` is the change in setup time.
    head = signed(jobs[moved.first])
    tail = signed(jobs[moved.stop - 1])
    before = job_before(queues, machine, moved.first)
    old_setup = setup_of(plant, machine, before, head)
    length = free[moved.stop] - free[moved.first] - old_setup
    removal = -old_setup
    if moved.stop < size:
        removal += setup_of(plant, machine, before, jobs[moved.stop])
        removal -= setup_of(plant, machine, tail, jobs[moved.stop])

    position = below(rng, size + 1)
    for _ in range(size + 1):
        position = position + 1 if position < size else 0
        if moved.first <= position <= moved.stop:
            continue
        # Put it in before `position`. `insertion` is the change in setup time there.
        new_setup = setup_of(plant, machine, job_before(queues, machine, position), head)
        insertion = new_setup
        if position < size:
            job = jobs[position]
            present_setup = free[position + 1] - free[position] - plant.processing[machine, job]
            insertion += setup_of(plant, machine, tail, job) - present_setup

        # Three blocks shift: the segment, the jobs that it passes, and the jobs behind both places.
        is_later = position > moved.stop
        low, high = (moved.stop, position) if is_later else (position, moved.first)
        passed_shift = removal - length if is_later else insertion + length
        start = free[position] + new_setup + (passed_shift if is_later else 0)
        own_shift = start - free[moved.first] - old_setup
        passed_bound = (slope[high] - slope[low]) * passed_shift
        delta = (setup_rate + slope[size] - slope[max(position, moved.stop)]) * (insertion + removal)
        delta += passed_bound
        if delta + (slope[moved.stop] - slope[moved.first]) * own_shift > allowed:
            continue
        # The bound passes. Replace it by the jobs' own costs, first for the segment and then for the passed.
        delta += _shift_delta(plant, energy, queues, moved, own_shift)
        if delta <= allowed:
            delta += _shift_delta(plant, energy, queues, Segment(machine, low, high), passed_shift)
            if delta - passed_bound <= allowed:
                return Segment(machine, position, position)
    return Segment(machine, moved.stop, moved.stop)


@inline
def _shift_delta(plant: Plant, energy: Energy, queues: Queues, segment: Segment, shift: int) -> float:
    """Return the change in the cost of lateness and flow if a segment's jobs ended `shift` ticks later."""
    delta = 0.0
    for position in range(np.uint64(segment.first), np.uint64(segment.stop)):
        job = queues.job[segment.machine, position]
        lateness = queues.free[segment.machine, np.int64(position) + 1] - plant.due[job]
        delta += energy.rates.flow[job] * shift + energy.rates.late[job] * (
            max(0, lateness + shift) - max(0, lateness)
        )
    return delta
