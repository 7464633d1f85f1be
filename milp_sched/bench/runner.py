"""The keeper of one worker process, which it replaces after a crash or a hang."""

from __future__ import annotations

import queue
import threading
import time

from milp_sched.bench.task import Outcome, Task
from milp_sched.run.child import Child

WARM_UP_SECONDS = 300.0
MOST_COMPILING_SECONDS = 1800.0
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Runner:
    """Performs tasks one after another in a worker process, which it starts when one is needed.

    Use it from one long-lived thread: on Linux the process ends with the thread that started it.
    """

    def __init__(self) -> None:
        self._child: Child | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task) -> Outcome:
        """Perform a task, and wait for its end.

        Args:
            task: The run to perform.

        Returns:
            The fields of the run's record. A crash or a hang is a status there, and is not raised.

        Raises:
            RuntimeError: The runner is closed.
        """
        with self._lock:
            if self._closed:
                raise RuntimeError("the runner is closed")
            if self._child is not None and self._child.process.poll() is not None:
                self._child.kill()
                self._child = None
            child = self._child = self._child or Child("milp_sched.bench.worker:serve", _ONE_THREAD)
        child.tasks.put(task)
        kind, outcome = _watch(child, task)
        if kind != "finished":
            child.kill()
        return outcome

    def close(self) -> None:
        """End the process for good; any thread may call this."""
        with self._lock:
            self._closed = True
        if self._child is not None:
            self._child.kill()


def _watch(child: Child, task: Task) -> tuple[str, Outcome]:
    began, allowed, compiling = time.monotonic(), WARM_UP_SECONDS, 0.0
    known: Outcome = {}
    while True:
        left = began + allowed + min(compiling, MOST_COMPILING_SECONDS) - time.monotonic()
        try:
            kind, content = child.messages.get(timeout=min(max(left, 0), threading.TIMEOUT_MAX / 2))
        except queue.Empty:
            error = f"it gave no answer in {allowed:g} s, so its process was killed"
            return "hung", {**known, "status": "hung", "error": error}
        if kind == "compiled":
            compiling += content
        elif kind == "started":
            began, allowed, compiling = time.monotonic(), task.seconds + task.grace, 0.0
            known = {"environment": content}
        else:
            return kind, {**known, **({"status": "crashed", "error": content} if kind == "died" else content)}
