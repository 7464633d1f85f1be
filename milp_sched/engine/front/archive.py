"""The points of a front so far, and what is proven about the rest of the plane.

Write a schedule's values as (c, f), for the capped and the free axis. The archive keeps the points that no
other dominates, with c rising and so f falling. A schedule that none of them dominates or equals lies in a
*gap*: before the first point, with c < c[0]; or after point i, with c < c[i + 1] and f < f[i]. After the last
point, c has no limit.

A proof says that all schedules with c <= cap have f >= bound. It closes the gap after point i if its cap
reaches c[i + 1] less one step, and its bound f[i]. A bound on c alone closes the first gap. Once all gaps are
closed the front is *complete*: every schedule is dominated or equalled by one of its points. This is the
epsilon-constraint method (Haimes, Lasdon and Wismer, 1971), in which the caps may come in any order.
"""

from __future__ import annotations

import math
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from milp_sched.engine.front.axes import Plane
from milp_sched.problems.base import Verdict
from milp_sched.problems.format import Row

Limit = Fraction | float
"""An exact value, or an infinite one."""


class Point(NamedTuple):
    """A schedule with its values."""

    capped: Fraction
    free: Fraction
    rows: Sequence[Row]
    verdict: Verdict
    """What the checker found on the user's own instance."""


class Gap(NamedTuple):
    """A part of the plane in which a point may be missing. A gap at an end lacks a point on that side."""

    before: Point | None
    after: Point | None
    cap: Limit
    """The highest value of the capped axis within it."""


class Archive:
    """The points and proofs of one front. Any thread may add to it.

    Attributes:
        points: The points, by their capped value. The list is replaced when it changes, and never edited.
        is_contradicted: Whether a schedule has refuted a proof, after which no proof counts.
    """

    def __init__(self, plane: Plane, check: Callable[[Sequence[Row]], Verdict]) -> None:
        """`check` is the checker of the user's own instance, which each point must pass too."""
        self.plane = plane
        self.points: list[Point] = []
        self.is_contradicted = False
        self.lock = threading.RLock()
        self._check = check
        self._least_capped: Limit = -math.inf
        self._bounds: dict[Limit, Limit] = {}
        """By cap, the bound on the free axis."""

    def offer(self, rows: Sequence[Row]) -> bool:
        """Check a schedule, and keep it unless a point dominates or equals it. Return whether it was kept."""
        if (first := self.plane.judge(0, rows)) is None or (second := self.plane.judge(1, first[1])) is None:
            return False
        capped = first[0]
        free, rows = second
        with self.lock:
            points = self.points
            place = bisect_right(points, capped, key=_capped)
            if (place and points[place - 1].free <= free) or (verdict := self._check(rows)).violations:
                return False
            before = points[: bisect_left(points, capped, key=_capped)]
            after = [point for point in points[place:] if point.free < free]
            self.points = [*before, Point(capped, free, rows, verdict), *after]
            self.is_contradicted |= free < self._least_free(capped)
            return True

    def prove_capped(self, bound: Limit) -> None:
        """Record that no schedule has less on the capped axis. Infinity says that there is no schedule."""
        with self.lock:
            self._least_capped = max(self._least_capped, bound)
            self.is_contradicted |= any(point.capped < bound for point in self.points)

    def prove_free(self, cap: Limit, bound: Limit) -> None:
        """Record that no schedule within `cap` has less than `bound` on the free axis."""
        with self.lock:
            self._bounds[cap] = max(self._bounds.get(cap, -math.inf), bound)
            self.is_contradicted |= any(own.capped <= cap and own.free < bound for own in self.points)

    def gaps(self) -> list[Gap]:
        """Return all gaps in order, open or not."""
        points = self.points
        step = self.plane.steps[0]
        return [
            Gap(before, after, math.inf if after is None else after.capped - step)
            for before, after in zip([None, *points], [*points, None])
        ]

    def is_closed(self, gap: Gap) -> bool:
        """Return whether it is proven that no schedule lies in the gap."""
        with self.lock:
            least = self._least_free(gap.cap)
            return not self.is_contradicted and least >= (gap.before.free if gap.before else math.inf)

    def open_gaps(self) -> list[Gap]:
        """Return the gaps that are not closed. With none, the front is complete."""
        with self.lock:
            return [gap for gap in self.gaps() if not self.is_closed(gap)]

    def is_proven(self, point: Point) -> bool:
        """Return whether it is proven that no schedule dominates the point."""
        with self.lock:
            is_least = self._least_free(point.capped) >= point.free
            is_first = self._least_free(point.capped - self.plane.steps[0]) > point.free
            return is_least and is_first and not self.is_contradicted

    def _least_free(self, cap: Limit) -> Limit:
        """Return the best bound on the free axis for the schedules within `cap`."""
        if cap < self._least_capped or self._least_capped == math.inf:
            return math.inf
        return max((bound for own, bound in self._bounds.items() if own >= cap), default=-math.inf)


def _capped(point: Point) -> Fraction:
    return point.capped
