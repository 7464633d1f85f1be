"""When the machines work, as arrays of ticks for solvers, up to a time that no sensible schedule passes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints

FOREVER = 2**58
MOST_WINDOWS = 3_000_000
Rule = tuple[int, int, int]
"""A break's start, its end, and the interval at which it repeats or 0."""


class Windows(NamedTuple):
    """By machine, its stretches of work. The last is after the horizon and never closes; it also pads.

    A machine's *working clock* counts only the ticks in which it works.
    """

    opens: Ints
    closes: Ints
    worked: Ints
    """The working clock as the window opens."""

    def to_working(self, machine: int, time: Ints | int) -> Ints:
        window = np.searchsorted(self.closes[machine], time, "left").clip(max=self.opens.shape[1] - 1)
        return self.worked[machine, window] + np.maximum(0, time - self.opens[machine, window])

    def to_real(self, machine: int, working: Ints | int, ending: bool) -> Ints:
        """Where a break lies between the two, work that ends is before it and work that starts is after."""
        window = np.searchsorted(self.worked[machine], working, "left" if ending else "right") - 1
        return self.opens[machine, window.clip(0)] + working - self.worked[machine, window.clip(0)]


def stretches(rules: Sequence[Rule], until: int) -> tuple[Ints, Ints]:
    """When work begins and stops, from 0 to `until`."""
    counts = [1 + max(0, until - start) // every if every > end - start else 1 for start, end, every in rules]
    if sum(counts) > MOST_WINDOWS:
        raise OverflowError(
            f"the jobs could run through more than {MOST_WINDOWS:,} breaks, which is the limit"
        )
    starts = [start + every * np.arange(count) for (start, _, every), count in zip(rules, counts)]
    lengths = [until if 0 < every <= end - start else end - start for start, end, every in rules]
    start = np.concatenate([*starts, [0, until]])
    end = start + np.append(np.repeat(lengths, counts), [0, 0]).astype(np.int64)
    order = np.argsort(start, kind="stable")
    opens, closes = np.maximum.accumulate(end[order])[:-1], np.minimum(start[order][1:], until)
    return opens[opens < closes], closes[opens < closes]


def make_windows(rules: Sequence[Sequence[Rule]], horizon: int) -> Windows:
    parts = [stretches(own, horizon) for own in rules]
    width = 1 + max(len(opens) for opens, _ in parts)
    if width * len(parts) > 4 * MOST_WINDOWS:
        raise OverflowError(
            f"the jobs could run through more than {MOST_WINDOWS:,} breaks, which is the limit"
        )
    opens, closes, worked = np.full((3, len(parts), width), FOREVER)
    for machine, (begins, stops) in enumerate(parts):
        if len(stops) == 0 or stops[-1] < horizon:
            begins, stops = np.append(begins, horizon), np.append(stops, horizon)
        count = len(begins)
        opens[machine, :count], closes[machine, : count - 1] = begins, stops[:-1]
        worked[machine, :count] = np.append(0, np.cumsum(stops - begins)[:-1])
    return Windows(opens, closes, worked)


def any_working(windows: Windows, copies: int) -> Windows:
    """So many machines that work whenever any of these does."""
    order = np.argsort(windows.opens, axis=None, kind="stable")
    opens, closes = windows.opens.ravel()[order], np.maximum.accumulate(windows.closes.ravel()[order])
    is_gap = opens[1:] > closes[:-1]
    opens, closes = opens[np.append(True, is_gap)], closes[np.append(is_gap, True)]
    worked = np.append(0, np.cumsum(closes - opens)[:-1])
    return Windows(*(np.broadcast_to(row, (copies, len(row))) for row in (opens, closes, worked)))


def find_horizon(rules: Sequence[Sequence[Rule]], last_event: int, lengths: Ints, pause: bool) -> int:
    """No schedule without needless waiting ends later.

    `lengths` is by machine and activity, job or setup. After the last release and the last single break, some
    activity is always under way or waiting for its machine's break to end.
    """
    steady = max([last_event, *(start if every else end for own in rules for start, end, every in own)])
    cycles = [math.lcm(*(every for start, end, every in own if every > end - start)) for own in rules]
    spans = [
        _longest_spans(own, steady, cycle, row, pause) for own, cycle, row in zip(rules, cycles, lengths)
    ]
    horizon = steady + int(np.max(spans, axis=0).sum())
    common, repeating = math.lcm(*cycles), sorted({rule for own in rules for rule in own if rule[2]})
    if pause and sum((steady + common) // rule[2] for rule in repeating) < MOST_WINDOWS // 10:
        opens, closes = _one_cycle(repeating, steady, common)
        if len(opens):  # there are moments at which all machines work, and each brings some activity forward
            cycles_needed, rest = divmod(
                int(lengths.max(axis=0).sum(dtype=float)), int((closes - opens).sum())
            )
            done = np.cumsum(closes - opens)
            last = int(np.searchsorted(done, rest))
            horizon = min(horizon, cycles_needed * common + int(closes[last] - done[last]) + rest)
    return horizon


def _one_cycle(rules: Sequence[Rule], steady: int, cycle: int) -> tuple[Ints, Ints]:
    opens, closes = stretches(rules, steady + cycle)
    return np.maximum(opens[closes > steady], steady), closes[closes > steady]


def _longest_spans(rules: Sequence[Rule], steady: int, cycle: int, lengths: Ints, pause: bool) -> np.ndarray:
    """For each length, the most time from when such an activity could begin to when it is done."""
    opens, closes = _one_cycle(rules, steady, cycle)
    work = int((closes - opens).sum())
    if work in (0, cycle):
        return lengths * float(work > 0)
    return lengths + (lengths > 0) * (-(-lengths // work) * float(cycle - work) if pause else float(cycle))
