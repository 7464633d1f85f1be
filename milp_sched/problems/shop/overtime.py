"""An extra shift: a stretch of time that is taken out of a shop's breaks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from milp_sched.problems.format import Row
from milp_sched.problems.numbers import from_micro, micro
from milp_sched.problems.shop.data import MOST_BREAK_RULES


def with_extra_shift(breaks: Sequence[Row], shift: Row, machines: Sequence[str]) -> list[Row]:
    """Return the breaks that are left if a machine, or all, work and can be set up throughout a shift.

    Args:
        breaks: A shop's breaks in their JSON form.
        shift: Its `from` and `to`, and a `machine` unless it is for all.
        machines: The shop's machines.
    """
    working = shift.get("machine")
    left = []
    for rule in breaks:
        is_for_it = working is None or rule.get("machine") in (None, working)
        pieces = list(_outside(rule, micro(shift["from"]), micro(shift["to"]))) if is_for_it else [rule]
        if pieces != [rule] and working is not None and rule.get("machine") is None:
            left += [rule | {"machine": name} for name in machines if name != working]
            pieces = [piece | {"machine": working} for piece in pieces]
        left += pieces
    return left


def _outside(rule: Row, opens: int, closes: int) -> Iterator[Row]:
    """Yield breaks that together are `rule` without the time from `opens` to `closes`, in millionths."""
    start = micro(rule["from"])
    length = micro(rule["to"]) - start
    every = micro(rule.get("every") or 0)
    first_to_end_later = start + (max(0, (opens - start - length) // every + 1) * every if every else 0)
    if first_to_end_later >= closes or first_to_end_later + length <= opens:
        yield rule
        return
    once = {key: value for key, value in rule.items() if key != "every"}
    # The format has no last repetition, so those up to the shift are written out.
    starts = range(start, closes, every) if every else [start]
    if len(starts) > MOST_BREAK_RULES:
        raise ValueError(f"a break repeats more than {MOST_BREAK_RULES:,} times before the shift ends")
    for begins in starts:
        for low, high in ((begins, min(begins + length, opens)), (max(begins, closes), begins + length)):
            if low < high:
                yield once | {"from": from_micro(low), "to": from_micro(high)}
    if every:
        resumes = starts[-1] + every
        yield rule | {"from": from_micro(resumes), "to": from_micro(resumes + length)}
