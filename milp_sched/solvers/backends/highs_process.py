"""HiGHS in a child process, which can be killed when presolve or a long LP ignores the clock."""

from __future__ import annotations

import queue
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from milp_sched.run import Run
from milp_sched.run.child import Child, join_parent
from milp_sched.solvers.backends.highs import LiveHighs
from milp_sched.solvers.backends.matrix import Answer, Floats, Request


def solve_in_child(
    request: Request,
    run: Run,
    on_solution: Callable[[Floats], object] = lambda x: None,
    on_bound: Callable[[float], object] = lambda bound: None,
) -> Answer:
    """Solutions and bounds arrive as they are found, so killing the child loses nothing."""
    child, answer = Child(f"{__name__}:serve", quiet=True), Answer("stopped")
    child.tasks.put((request, run.seed, run.threads, run.remaining))
    try:
        while not run.done:
            with suppress(queue.Empty):
                kind, content = child.messages.get(timeout=0.02)
                if kind == "died":
                    return Answer("failed", message=f"{content}, perhaps for lack of memory")
                if kind == "answer":
                    return content
                answer = answer._replace(**{kind: content})
                (on_solution if kind == "x" else on_bound)(content)
        return answer
    finally:
        child.kill()


def serve() -> None:
    """The child's side: one job in, messages out."""
    tasks, send = join_parent()
    request, seed, threads, seconds = tasks.get()
    try:
        live = LiveHighs(request.matrix, seed, threads, request.options)
        send("answer", live.solve(seconds, None, request.start, partial(send, "x"), partial(send, "bound")))
    except Exception as error:
        send("answer", Answer("failed", message=repr(error)))
