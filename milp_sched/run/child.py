"""A child process that trades pickled messages with its parent, and can be killed at any moment."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

_PROGRAM = "import sys;sys.path[:]=sys.argv[2:];import pkgutil;pkgutil.resolve_name(sys.argv[1])()"
"""What the child runs: it takes the parent's import path, and calls the function that is named."""


class Child:
    """Runs `target`, a `"module:function"` that calls `join_parent`.

    Whatever is put into `tasks` is sent to it. `messages` gets each `(kind, content)` that it sends, and
    at last `("died", how)`. `environment` gives defaults for its environment variables, and `quiet`
    discards what it prints.
    """

    def __init__(
        self, target: str, environment: Mapping[str, str] | None = None, quiet: bool = False
    ) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, target, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env={**(environment or {}), **os.environ},
            start_new_session=True,  # Ctrl-C must not reach it, or it would hand in half its work
        )
        self.tasks: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        for courier in (self._send, self._listen):  # writing to a stuck process blocks, as reading does
            threading.Thread(target=courier, daemon=True).start()

    def kill(self) -> None:
        """End the process at once, with any program that it has started, and wait until it is gone."""
        if sys.platform != "win32" and self.process.returncode is None:
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        self.tasks.put(None)

    def _send(self) -> None:
        assert self.process.stdin is not None
        with suppress(OSError), self.process.stdin as pipe:
            while (task := self.tasks.get()) is not None:
                pickle.dump(task, pipe)
                pipe.flush()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError), self.process.stdout as pipe:
            while True:
                self.messages.put(pickle.load(pipe))
        code = self.process.wait()
        cause = f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
        self.messages.put(("died", f"its process {cause}"))


def join_parent() -> tuple[queue.SimpleQueue[Any], Callable[[str, object], None]]:
    """In the child, return the queue of its tasks and a function that sends a message to the parent.

    The child exits once the parent is gone.
    The pipes are moved off the standard streams. Libraries print to one, and on Windows may query the
    other as they load, which blocks for as long as a read is waiting there.
    """
    inward = os.fdopen(os.dup(0), "rb")
    outward = os.fdopen(os.dup(1), "wb")
    sending = threading.Lock()
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def receive() -> None:
        try:
            with suppress(EOFError):
                while True:
                    tasks.put(pickle.load(inward))
        finally:
            os._exit(0)

    def send(kind: str, content: object) -> None:
        with sending:
            outward.write(pickle.dumps((kind, content)))
            outward.flush()

    threading.Thread(target=receive, daemon=True).start()
    return tasks, send
