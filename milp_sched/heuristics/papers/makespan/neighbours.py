"""The best move of one job, for the descents of SGVNS and EVNS."""

from __future__ import annotations

import numpy as np

from milp_sched.heuristics.makespan.lines import Lines, Times, end_with, insert, remove
from milp_sched.heuristics.papers.makespan.moves import exchange, relocate
from milp_sched.run.jit import inline, inner


@inner
def best_transfer(
    times: Times, lines: Lines, machine: int, position: int, swapping: int, span: int, thrifty: bool
) -> tuple[int, int, int]:
    """The best insertion of a job into another machine, or with `swapping` = 1 its best swap with one.

    Returns its value, which is negative if it helps, with the machine and the position. Neither machine
    may end after the makespan `span`. The value is max(C'_a, C'_b) − span, for the two new ends C'; or if
    `thrifty`, the change in how many of the two end at `span`, and within that the change in C_a + C_b.
    """
    job, end = int(np.int64(lines.job[machine, position])), lines.end[machine]
    own = end_with(times, lines, machine, position, 1, -1)
    best, best_machine, best_place = 0, -1, 0
    for other in range(len(lines.size)):
        if other == machine or not times.processing[other, job]:
            continue
        count, excess = lines.size[other], lines.work[other] + times.processing[other, job] - span
        for place in range(count + 1 - swapping):
            # The setups that a move adds are not negative, so most moves fail before those are looked up.
            freed = lines.setup[other, place + swapping] if place + swapping < count else 0
            if swapping:
                freed += lines.setup[other, place] + times.processing[other, lines.job[other, place]]
            if freed < excess:
                continue
            theirs = end_with(times, lines, other, place, swapping, job)
            if theirs > span:
                continue
            if swapping:
                partner = int(np.int64(lines.job[other, place]))
                if not times.processing[machine, partner]:
                    continue
                own = end_with(times, lines, machine, position, 1, partner)
            value = max(own, theirs) - span
            if thrifty and value <= 0:
                value = _weight(own, span) + _weight(theirs, span)
                value -= _weight(end, span) + _weight(lines.end[other], span)
            if value < best:
                best, best_machine, best_place = value, other, place
    return best, best_machine, best_place


@inline
def _weight(end: int, span: int) -> int:
    """A machine's end, and if that is the makespan, more than any change of two ends besides."""
    return end + 4 * span * (end == span)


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
    """Move a job to the position on its machine where that ends soonest. On a tie it stays."""
    job, best, chosen = int(np.int64(lines.job[machine, position])), lines.end[machine], position
    remove(times, lines, machine, position, int(np.int64(1)))
    for place in range(lines.size[machine] + 1):
        end = end_with(times, lines, machine, place, 0, job)
        if end < best:
            best, chosen = end, place
    insert(times, lines, machine, chosen, job)


@inner
def switch_best(times: Times, lines: Lines, machine: int, position: int) -> None:
    """Exchange a job with the later one of its machine after which that ends soonest, if any helps."""
    job, best, chosen = int(np.int64(lines.job[machine, position])), lines.end[machine], position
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
