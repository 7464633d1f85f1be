"""The clock of every time limit: wall-clock time that stands still while kernels are compiled.

Compiling happens once and can take a minute, so it is kept outside the limit. Loading compiled kernels from
the disk happens in every process, so it is inside the limit, and is only measured.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Stopwatch:
    """Adds up the time in which at least one `begin` has not had its `end`. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0
        self.listeners: list[Callable[[], None]] = []
        """Each is called at every `begin`."""

    def begin(self) -> None:
        """Start the stopwatch. Calls may be nested, as when a kernel's callee is compiled with it."""
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.monotonic()
        for listener in list(self.listeners):
            listener()

    def end(self) -> None:
        """Stop the stopwatch, unless an outer `begin` is still open."""
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.monotonic() - self._since

    @contextmanager
    def running(self) -> Iterator[None]:
        """Measure the time of a `with` block."""
        self.begin()
        try:
            yield
        finally:
            self.end()

    @property
    def is_running(self) -> bool:
        """Whether a `begin` is open."""
        return self._depth > 0

    def seconds(self) -> float:
        """Return the time measured so far."""
        with self._lock:
            return self._total + (time.monotonic() - self._since if self._depth else 0.0)

    def now(self) -> float:
        """Return monotonic seconds, less all that the stopwatch has measured."""
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


COMPILATION = Stopwatch()
"""The time that this process has spent compiling kernels."""
LOADING = Stopwatch()
"""The time that this process has spent loading compiled kernels from the disk."""
now = COMPILATION.now
