"""HiGHS in a child process, which can be killed when presolve or a long LP ignores the clock."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import IO, Any

from milp_sched.run import Run
from milp_sched.solvers.matrix import Floats, Matrix, Outcome

_CHILD = "import pickle,sys;sys.path[:]=pickle.load(sys.stdin.buffer);from {0} import serve;serve()"


def solve_in_child(
    matrix: Matrix,
    run: Run,
    start: Floats | None,
    on_solution: Callable[[Floats], object],
    on_bound: Callable[[Fraction], object],
    options: Mapping[str, Any] | None,
) -> Outcome:
    """Solutions and bounds arrive as they are found, so killing the child loses nothing."""
    child = subprocess.Popen(
        [sys.executable, "-I", "-c", _CHILD.format(__name__)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    job = (matrix, run.seed, run.threads, options, run.remaining, start)
    courier = threading.Thread(target=_converse, args=(child, job, messages), daemon=True)
    courier.start()
    x = bound = None
    try:
        while not run.done:
            with suppress(queue.Empty):
                kind, content = messages.get(timeout=0.02)
                if kind == "outcome":
                    return content
                if kind == "solution":
                    on_solution(x := content)
                elif kind == "bound":
                    on_bound(bound := content)
                else:
                    run.note(f"HiGHS ended without an answer ({content}).")
                    break
        return Outcome("stopped", x, bound)
    finally:
        child.kill()
        child.wait()
        courier.join()
        for pipe in filter(None, (child.stdin, child.stdout)):
            with suppress(OSError):
                pipe.close()


def _converse(child: subprocess.Popen[bytes], job: object, messages: queue.SimpleQueue[Any]) -> None:
    assert child.stdin is not None and child.stdout is not None
    try:
        _send(child.stdin, sys.path)
        _send(child.stdin, job)
        while True:
            messages.put(pickle.load(child.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        messages.put(("error", "its process died, perhaps for lack of memory"))


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The child's side: one job in, messages out. It exits as soon as the parent is gone."""
    from milp_sched.solvers.highs import LiveHighs

    parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    matrix, seed, threads, options, seconds, start = pickle.load(sys.stdin.buffer)
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
    try:
        outcome = LiveHighs(matrix, seed, threads, options).solve(
            seconds,
            lambda: False,
            start,
            lambda x: _send(parent, ("solution", x)),
            lambda bound: _send(parent, ("bound", bound)),
        )
        _send(parent, ("outcome", outcome))
    except Exception as error:
        _send(parent, ("error", repr(error)))
