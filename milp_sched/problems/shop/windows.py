"""When the machines work, as arrays of ticks for solvers, up to a time that no sensible schedule passes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milp_sched.problems.numbers import Ints

FOREVER = 2**58
"""In ticks, the end of what never ends, such as the due time of a job that has none."""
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
        """Return the machine's working clock at a real time."""
        window = np.searchsorted(self.closes[machine], time, "left").clip(max=self.opens.shape[1] - 1)
        return self.worked[machine, window] + np.maximum(0, time - self.opens[machine, window])

    def to_real(self, machine: int, working: Ints | int, ending: bool) -> Ints:
        """Return the real time at which the machine's working clock shows `working`.

        The clock stands still during a break. Work that is `ending` then lies before it, and other work
        after.
        """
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
    """Return the windows of machines with these breaks. From the horizon on, every machine works."""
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
