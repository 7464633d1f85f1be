"""Says when two consecutive jobs of one group would be better the other way round.

The two are swapped within the time that the pair takes now, so no other job or setup changes. A swap is
*better* if it lowers the cost, or keeps it and puts the job of lower rank first. Swapping thus comes to an
end, and some best schedule has no pair that is better swapped (Pessoa, Uchoa, Poggi and Rodrigues, 2010).
Paths with such a pair can be ignored. That rules out nearly all that repeat a job within a run of one group,
which is what makes the bound strong where changeovers are long.

The answer depends on when the first job ends. On a coarse grid, that is known only to lie in an interval, and
the pair may be ignored only if it is better swapped throughout. The gain of a swap is linear in time between
the moments at which either job meets a release, a due time, a latest end or a break. So it is enough to look
at both ends of each such *piece*.
"""

from __future__ import annotations

from milp_sched.run.jit import inline, inner
from milp_sched.solvers.timed.timetable import Timetable, cost_of, next_break, real_end, setup_after


@inner
def first_span_in_order(
    table: Timetable, kind: int, first: int, second: int, low: int, high: int
) -> tuple[int, int]:
    """Find the first ends of `first`, from `low` to `high`, at which `second` may follow it.

    Returns:
        The first and last end of a span in which the pair is not better swapped. More spans may follow, also
        straight after this one. If there is none, the first is above the last.
    """
    to_second_end = setup_after(table, kind, first, second) + table.processing[kind, second]
    high = min(high, table.latest_end[kind, second] - to_second_end)  # later, `second` would end too late
    while low <= high:
        last = low if low == high else min(high, low + _piece_length(table, kind, first, second, low))
        begins_swapped = _is_better_swapped(table, kind, first, second, low)
        if last == low or begins_swapped == _is_better_swapped(table, kind, first, second, last):
            if not begins_swapped:
                return low, last
            low = last + 1
            continue

        # The answer changes once within the piece. Bisect for the two ends between which it does.
        before = low
        after = last
        while after - before > 1:
            middle = (before + after) >> 1
            if _is_better_swapped(table, kind, first, second, middle) == begins_swapped:
                before = middle
            else:
                after = middle
        return (after, last) if begins_swapped else (low, before)
    return 1, 0


@inline
def _is_better_swapped(table: Timetable, kind: int, first: int, second: int, first_end: int) -> bool:
    """Return whether the pair is better swapped if `first` ends at `first_end`."""
    start = first_end - table.processing[kind, first]
    pair_end = first_end + setup_after(table, kind, first, second) + table.processing[kind, second]
    if table.release[kind, second] > start or pair_end > table.latest_end[kind, first]:
        return False
    if not table.may_pause and pair_end > next_break(table, kind, start):
        return False
    present = cost_of(table, kind, first, first_end) + cost_of(table, kind, second, pair_end)
    swapped_end = start + table.processing[kind, second]
    swapped = cost_of(table, kind, second, swapped_end) + cost_of(table, kind, first, pair_end)
    if swapped == present:
        return table.rank[second] < table.rank[first]
    return swapped < present


@inline
def _piece_length(table: Timetable, kind: int, first: int, second: int, first_end: int) -> int:
    """Return by how many ticks `first_end` can grow within its piece."""
    start = first_end - table.processing[kind, first]
    pair_end = first_end + setup_after(table, kind, first, second) + table.processing[kind, second]
    length = min(
        next_break(table, kind, start) - 1 - start,
        _linear_length(table, kind, first, first_end),
        _linear_length(table, kind, second, pair_end),
        _linear_length(table, kind, second, start + table.processing[kind, second]),
        _linear_length(table, kind, first, pair_end),
    )
    if start < table.release[kind, second]:
        length = min(length, table.release[kind, second] - 1 - start)
    if pair_end <= table.latest_end[kind, first]:
        length = min(length, table.latest_end[kind, first] - pair_end)
    return length


@inline
def _linear_length(table: Timetable, kind: int, job: int, end: int) -> int:
    """Return by how many ticks a job's end can grow before it passes a break or the job's due time."""
    until_break = next_break(table, kind, end - 1) - end
    until_due = table.due[job] - real_end(table, kind, end)
    return min(until_break, until_due) if until_due >= 0 else until_break
