"""When a machine works, for validation and the checker: plain Python, in whole millionths."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property

END_OF_TIME = 2**80
"""In millionths, the time of what does not happen."""


class Calendar:
    """`breaks` are (from, to, every), with 0 for one that does not repeat. No work is done before `ready`."""

    def __init__(self, ready: int, breaks: Iterable[tuple[int, int, int]]) -> None:
        self._starts, self._ends = [-END_OF_TIME], [ready]
        self._repeating: list[tuple[int, int, int]] = []
        for start, end, every in sorted(breaks):
            if 0 < end - start < every:
                self._repeating.append((start, end - start, every))
            elif start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], END_OF_TIME if every else end)
            else:
                self._starts.append(start)
                self._ends.append(END_OF_TIME if every else end)
        self.cycle = math.lcm(*(every for _, _, every in self._repeating))
        last = self._starts[-1] if self._ends[-1] == END_OF_TIME else self._ends[-1]
        self.steady_from = max([last, ready, *(start for start, _, _ in self._repeating)])
        """From this time on, the breaks come again after each `cycle`."""

    def breaks_until(self, time: int) -> int:
        """At least the number of breaks that begin by then."""
        return len(self._starts) + sum(
            max(0, time - start) // every + 1 for start, _, every in self._repeating
        )

    def resumes(self, time: int) -> int:
        """The first instant from `time` on at which the machine works."""
        hopeless = max(time, self.steady_from) + self.cycle
        while time <= hopeless and time < END_OF_TIME:
            before, time = time, max(time, self._ends[bisect_right(self._starts, time) - 1])
            for start, length, every in self._repeating:
                if time >= start and (into := (time - start) % every) < length:
                    time += length - into
            if time == before:
                return time
        return END_OF_TIME

    def stops(self, time: int) -> int:
        """For an instant at which the machine works, when the next break begins."""
        index = bisect_right(self._starts, time)
        stop = self._starts[index] if index < len(self._starts) else END_OF_TIME
        for start, _, every in self._repeating:
            stop = min(stop, start if time < start else time + every - (time - start) % every)
        return stop

    def windows(self, time: int) -> Iterator[tuple[int, int]]:
        """The stretches of work from `time` on."""
        while (start := self.resumes(time)) < END_OF_TIME:
            time = self.stops(start)
            yield start, time

    def end_of(self, start: int, length: int) -> int:
        """When work that begins at `start` is done, if it pauses for breaks."""
        for opens, closes in self.windows(start):
            if opens + length <= closes:
                return opens + length
            length -= closes - opens
        return END_OF_TIME

    def fits_from(self, time: int, length: int) -> int:
        """The first start from `time` on at which `length` of work meets no break."""
        hopeless = max(time, self.steady_from) + 2 * self.cycle
        for opens, closes in self.windows(time):
            if opens + length <= closes:
                return opens
            if opens > hopeless:
                break
        return END_OF_TIME

    def first_span(self, time: int, length: int, pause: bool) -> tuple[int, int]:
        """Return the start and end of `length` of work that begins as soon as it can from `time` on."""
        start = self.resumes(time) if pause else self.fits_from(time, length)
        return start, self.end_of(start, length)

    def work_between(self, start: int, end: int) -> int:
        """How much working time lies between two instants."""
        total = 0
        for opens, closes in self.windows(start):
            if opens >= end:
                break
            total += min(closes, end) - opens
        return total

    @cached_property
    def longest_window(self) -> int:
        """The length of the longest stretch of work."""
        longest = 0
        for opens, closes in self.windows(0):
            if opens > self.steady_from + 2 * self.cycle:
                break
            longest = max(longest, closes - opens)
        return longest
