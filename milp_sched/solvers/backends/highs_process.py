"""HiGHS in a child process, which can be killed when presolve or a long LP ignores the clock."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from milp_sched.run import Run
from milp_sched.run.child import take_pipes
from milp_sched.solvers.backends.matrix import Answer, Floats, Request

_CHILD = "import pickle,sys;sys.path[:]=pickle.load(sys.stdin.buffer);from {0} import serve;serve()"


def solve_in_child(
    request: Request,
    run: Run,
    on_solution: Callable[[Floats], object] = lambda x: None,
    on_bound: Callable[[float], object] = lambda bound: None,
) -> Answer:
    """Solutions and bounds arrive as they are found, so killing the child loses nothing."""
    child = subprocess.Popen(
        [sys.executable, "-I", "-c", _CHILD.format(__name__)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    job = (request, run.seed, run.threads, run.remaining)
    courier = threading.Thread(target=_converse, args=(child, job, messages), daemon=True)
    courier.start()
    answer = Answer("stopped")
    try:
        while not run.done:
            with suppress(queue.Empty):
                kind, content = messages.get(timeout=0.02)
                if kind == "answer":
                    return content
                answer = answer._replace(**{kind: content})
                (on_solution if kind == "x" else on_bound)(content)
        return answer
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
        messages.put(("answer", Answer("failed", message="its process died, perhaps for lack of memory")))


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The child's side: one job in, messages out. It exits as soon as the parent is gone."""
    from milp_sched.solvers.backends.highs import LiveHighs

    request, seed, threads, seconds = pickle.load(sys.stdin.buffer)
    from_parent, parent = take_pipes()
    threading.Thread(target=lambda: (os.read(from_parent.fileno(), 1), os._exit(0)), daemon=True).start()
    try:
        answer = LiveHighs(request.matrix, seed, threads, request.options).solve(
            seconds,
            lambda: False,
            request.start,
            lambda x: _send(parent, ("x", x)),
            lambda bound: _send(parent, ("bound", bound)),
        )
        _send(parent, ("answer", answer))
    except Exception as error:
        _send(parent, ("answer", Answer("failed", message=repr(error))))
