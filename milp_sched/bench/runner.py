"""The keeper of one worker process, which it replaces after a crash or a hang."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from milp_sched.bench.task import Outcome, Task

WARM_UP_SECONDS = 300.0
MOST_COMPILING_SECONDS = 1800.0
_CHILD = "import sys;sys.path[:]=sys.argv[1:];from milp_sched.bench.worker import serve;serve()"
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Runner:
    """Use it from one long-lived thread: on Linux the process ends with the thread that started it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task) -> Outcome:
        with self._lock:
            if self._closed:
                raise RuntimeError("the runner is closed")
            if self._process is None or self._process.poll() is not None:
                self._start()
        self._tasks.put(task)
        kind, outcome = self._watch(task)
        if kind != "finished":
            self._end_process()
        return outcome

    def close(self) -> None:
        """End the process for good; any thread may call this."""
        with self._lock:
            self._closed = True
        self._end_process()

    def _start(self) -> None:
        self._tasks.put(None)
        self._tasks, self._messages = queue.SimpleQueue(), queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-c", _CHILD, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ},
            start_new_session=True,  # Ctrl-C must not reach it, or it would hand in half a run
        )
        threading.Thread(target=_send, args=(self._process, self._tasks), daemon=True).start()
        threading.Thread(target=_listen, args=(self._process, self._messages), daemon=True).start()

    def _end_process(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._tasks.put(None)

    def _watch(self, task: Task) -> tuple[str, Outcome]:
        began, allowed, compiling = time.monotonic(), WARM_UP_SECONDS, 0.0
        known: Outcome = {}
        while True:
            left = began + allowed + min(compiling, MOST_COMPILING_SECONDS) - time.monotonic()
            try:
                kind, content = self._messages.get(timeout=min(max(left, 0), threading.TIMEOUT_MAX / 2))
            except queue.Empty:
                error = f"it gave no answer in {allowed:g} s, so its process was killed"
                return "hung", {**known, "status": "hung", "error": error}
            if kind == "compiled":
                compiling += content
            elif kind == "started":
                began, allowed, compiling = time.monotonic(), task.seconds + task.grace, 0.0
                known = {"environment": content}
            else:
                return kind, {**known, **content}


def _send(process: subprocess.Popen[bytes], tasks: queue.SimpleQueue[Task | None]) -> None:
    """On a thread of its own, since writing to a stuck process blocks."""
    assert process.stdin is not None
    with suppress(OSError), process.stdin:
        for task in iter(tasks.get, None):
            pickle.dump(task, process.stdin)
            process.stdin.flush()


def _listen(process: subprocess.Popen[bytes], messages: queue.SimpleQueue[tuple[str, Any]]) -> None:
    assert process.stdout is not None
    with suppress(OSError, EOFError, pickle.UnpicklingError), process.stdout:
        while True:
            messages.put(pickle.load(process.stdout))
    code = process.wait()
    cause = f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
    messages.put(("died", {"status": "crashed", "error": f"its process {cause}"}))
