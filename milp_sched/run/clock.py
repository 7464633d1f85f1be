"""Wall-clock time that stands still while kernels are compiled."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable


class Compilation:
    """The process-wide account of time spent compiling. Numba compiles one kernel at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0
        self.listeners: list[Callable[[], None]] = []

    def begin(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.monotonic()
        for listener in list(self.listeners):
            listener()

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.monotonic() - self._since

    def now(self) -> float:
        """Monotonic seconds, less all that were spent compiling."""
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


COMPILATION = Compilation()
now = COMPILATION.now
