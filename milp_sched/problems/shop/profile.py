"""How many units of a resource are held over time, for the checker's timing. Times are whole millionths."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

from milp_sched.problems.shop.calendar import END_OF_TIME


class Profile:
    """A step function: `held[k]` units are held from `times[k]` up to the next time."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.times = [-END_OF_TIME]
        self.held = [0]

    def book(self, start: int, end: int, units: int) -> None:
        """Hold `units` more from `start` up to `end`, free or not. Negative units are given back."""
        for time in (start, end):
            index = bisect_right(self.times, time)
            if self.times[index - 1] != time:
                self.times.insert(index, time)
                self.held.insert(index, self.held[index - 1])
        for index in range(bisect_left(self.times, start), bisect_left(self.times, end)):
            self.held[index] += units

    def clash_ends(self, start: int, end: int, units: int) -> int | None:
        """Return the end of the last stretch from `start` to `end` that lacks so many units, if any does."""
        if start >= end:
            return None
        for index in range(bisect_left(self.times, end) - 1, bisect_right(self.times, start) - 2, -1):
            if self.held[index] + units > self.capacity:
                return self.times[index + 1]
        return None

    def lacks_for_good(self, units: int) -> bool:
        """Return whether bookings that last until `END_OF_TIME` leave fewer than `units` free."""
        return self.clash_ends(END_OF_TIME - 1, END_OF_TIME, units) is not None
