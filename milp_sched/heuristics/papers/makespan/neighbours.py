"""The best move of one given job, for the local searches of SGVNS and EVNS.

A *transfer* takes the job to another machine, by an insertion or by a swap with a job there. A shift or a
switch reorders its own machine. Each function tries every place, and evaluates it in constant time with
`end_with`; only a switch on an instance with releases has to time the whole machine again.
"""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, end_with, insert, remove
from milp_sched.heuristics.papers.makespan.moves import exchange, relocate
from milp_sched.run.jit import inline, inner


@inner
def best_transfer(
    times: Times, lines: Lines, machine: int, position: int, swapping: int, makespan: int, breaks_ties: bool
) -> tuple[int, int, int]:
    """Find the best insertion of a job into another machine, or its best swap with a job there.

    Neither of the two machines may then end after the makespan.

    Args:
        times: The instance.
        lines: The schedule, which is not changed.
        machine: The job's machine.
        position: Its position there.
        swapping: How many jobs come back in exchange: 0 for an insertion, and 1 for a swap.
        makespan: The schedule's makespan.
        breaks_ties: If false, a move's value is the later of the two new ends, less the makespan, as in
            SGVNS. If true, it ranks moves as EVNS ranks schedules: by how many of the two machines end at
            the makespan, and then by the sum of their ends.

    Returns:
        The move's value, which is negative, and its machine and position. If no move helps, the machine is
        -1.
    """
    job = int(np.int64(lines.job[machine, position]))
    end = lines.end[machine]
    own_end = end_with(times, lines, machine, position, 1, -1)
    best = 0
    best_machine = -1
    best_place = 0
    for other in range(len(lines.size)):
        if other == machine or not times.processing[other, job]:
            continue
        count = lines.size[other]
        excess = lines.work[other] + times.processing[other, job] - makespan
        for place in range(count + 1 - swapping):
            # The setups that a move adds are not negative, so most moves fail before those are looked up.
            freed = lines.setup[other, place + swapping] if place + swapping < count else 0
            if swapping:
                freed += lines.setup[other, place] + times.processing[other, lines.job[other, place]]
            if freed < excess:
                continue
            other_end = end_with(times, lines, other, place, swapping, job)
            if other_end > makespan:
                continue
            if swapping:
                partner = int(np.int64(lines.job[other, place]))
                if not times.processing[machine, partner]:
                    continue
                own_end = end_with(times, lines, machine, position, 1, partner)
            value = max(own_end, other_end) - makespan
            if breaks_ties and value <= 0:
                value = _weighted_end(own_end, makespan) + _weighted_end(other_end, makespan)
                value -= _weighted_end(end, makespan) + _weighted_end(lines.end[other], makespan)
            if value < best:
                best, best_machine, best_place = value, other, place
    return best, best_machine, best_place


@inline
def _weighted_end(end: int, makespan: int) -> int:
    """Return a machine's end, plus a penalty if that is the makespan, which outweighs any change of ends."""
    return end + 4 * makespan if end == makespan else end


@inner
def transfer(
    times: Times, lines: Lines, machine: int, position: int, swapping: int, other: int, place: int
) -> None:
    """Make a move that `best_transfer` found."""
    if swapping:
        exchange(times, lines, machine, position, other, place)
    else:
        relocate(times, lines, machine, position, other, place)


@inner
def shift_best(times: Times, lines: Lines, machine: int, position: int) -> None:
    """Move a job to the position at which its machine ends soonest. On a tie it stays where it is."""
    job = int(np.int64(lines.job[machine, position]))
    best = lines.end[machine]
    chosen = position
    remove(times, lines, machine, position, int(np.int64(1)))
    for place in range(lines.size[machine] + 1):
        end = end_with(times, lines, machine, place, 0, job)
        if end < best:
            best, chosen = end, place
    insert(times, lines, machine, chosen, job)


@inner
def switch_best(times: Times, lines: Lines, machine: int, position: int) -> None:
    """Exchange a job with that later job of its machine for which the machine ends soonest, if any helps."""
    job = int(np.int64(lines.job[machine, position]))
    best = lines.end[machine]
    chosen = position
    for place in range(position + 1, lines.size[machine]):
        if times.has_releases or place == position + 1:
            exchange(times, lines, machine, position, machine, place)
            end = lines.end[machine]
            exchange(times, lines, machine, position, machine, place)
        else:  # the two changes share no setup and move no wait, so they add up
            end = end_with(times, lines, machine, position, 1, int(np.int64(lines.job[machine, place])))
            end += end_with(times, lines, machine, place, 1, job) - lines.end[machine]
        if end < best:
            best, chosen = end, place
    if chosen != position:
        exchange(times, lines, machine, position, machine, chosen)
