"""What happens before a method gets to work: whether it ever began, and what to do instead of compiling."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextvars import ContextVar

from milp_sched.run import clock

LEAST_WORK_PER_LOADING = 0.25
"""A method that spent less than this share of its kernels' loading time on anything else has only set up."""

BEFORE_COMPILING: ContextVar[Callable[[], None] | None] = ContextVar("before_compiling", default=None)
"""Called when a kernel is not on the disk, before Numba starts on it. If it raises, nothing is compiled.

Each solve has its own value, which `Run.parallel` passes on to the solve's threads."""


class Startup:
    """Tells whether a method got to work before its time was up. All phases of a solve share one.

    In a new process, imports and the loading of kernels take about a second. A limit that is shorter
    leaves the start schedule as the result, which must not pass for the method's work.
    """

    def __init__(self) -> None:
        self.method_called()

    def method_pending(self) -> None:
        """Record that other work, such as imports and the warm start, comes before the method."""
        self._called_at = math.inf

    def method_called(self) -> None:
        """Record that the method is called now. What ran before, such as a warm start, does not count."""
        self._called_at = clock.now()
        self._loading_before = clock.LOADING.seconds()
        self._first_slice_ended = math.inf
        self.has_reached_loop = False
        """Whether the method has come as far as a loop over `slices`."""

    def slice_ended(self) -> None:
        """Record that a kernel has made some iterations."""
        self._first_slice_ended = min(self._first_slice_ended, clock.now())

    @property
    def has_iterated(self) -> bool:
        """Whether a kernel has made any iterations for the method."""
        return self._first_slice_ended < math.inf

    def has_begun(self, deadline: float, is_heuristic: bool) -> bool:
        """Return whether the method did more than load and set up before `deadline`, which has passed.

        A heuristic's work is its iterations. Other methods need not iterate in a kernel, so for them, and
        for a heuristic that never came to its loop, it is the time that did not go into loading.
        """
        if self._called_at >= deadline:
            return False
        if self._first_slice_ended < deadline:
            return True
        if is_heuristic and self.has_reached_loop:
            return False
        loading = clock.LOADING.seconds() - self._loading_before
        working = clock.now() - self._called_at - loading
        return working >= LEAST_WORK_PER_LOADING * loading
