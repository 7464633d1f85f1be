"""Solvers in a child process, which can be killed when they ignore the clock."""

from __future__ import annotations

import queue
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from milp_sched.run import Run, clock
from milp_sched.run.child import Child, join_parent
from milp_sched.solvers.backends.matrix import Answer, Floats, Request

HANDOVER_SECONDS = 0.4
"""A solver that reports only at its end is told to stop so much sooner, and is waited for so much longer."""
_idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
"""Children that have Pyomo loaded."""


def highs_in_child(
    request: Request,
    run: Run,
    on_solution: Callable[[Floats], object] = lambda x: None,
    on_bound: Callable[[float], object] = lambda bound: None,
) -> Answer:
    """Solutions and bounds arrive as they are found, so killing the child loses nothing."""
    child = Child(f"{__name__}:serve_highs", quiet=True)
    child.tasks.put((request, run.seed, run.threads, run.remaining))
    try:
        return _await(child, lambda: run.done, on_solution, on_bound)[0]
    finally:
        child.kill()


def other_in_child(request: Request, run: Run, gap: float) -> Answer:
    """`run.solver`, through Pyomo."""
    from milp_sched.solvers.backends.others import Settings, interface_of

    try:
        child = _idle.get_nowait()
    except queue.Empty:
        child = Child(f"{__name__}:serve_others", quiet=True)
    until, is_fit = time.time() + min(run.remaining - HANDOVER_SECONDS, 1e8), False

    def is_over() -> bool:
        is_late = clock.now() >= run.deadline + HANDOVER_SECONDS
        return is_late or run.ledger.closed or any(stop.is_set() for stop in run.stops)

    with tempfile.TemporaryDirectory(prefix="milp-sched-", ignore_cleanup_errors=True) as folder:
        child.tasks.put(
            (request, Settings(*interface_of(run.solver), until, run.threads, run.seed, gap, folder))
        )
        try:
            answer, is_fit = _await(child, is_over, lambda x: None, lambda bound: None)
            return answer
        finally:
            _idle.put(child) if is_fit else child.kill()


def _await(
    child: Child,
    is_over: Callable[[], bool],
    on_solution: Callable[[Floats], object],
    on_bound: Callable[[float], object],
) -> tuple[Answer, bool]:
    """The answer so far, and whether the child has finished."""
    answer = Answer("stopped")
    while not is_over():
        with suppress(queue.Empty):
            kind, content = child.messages.get(timeout=0.02)
            if kind == "died":
                return Answer("failed", message=f"{content}, perhaps for lack of memory"), False
            if kind == "answer":
                return content, True
            answer = answer._replace(**{kind: content})
            (on_solution if kind == "x" else on_bound)(content)
    return answer, False


def serve_highs() -> None:
    """The child's side: one job in, messages out."""
    tasks, send = join_parent()
    from milp_sched.solvers.backends.highs import LiveHighs

    request, seed, threads, seconds = tasks.get()
    try:
        live = LiveHighs(request.matrix, seed, threads, request.options)
        send("answer", live.solve(seconds, None, request.start, partial(send, "x"), partial(send, "bound")))
    except Exception as error:
        send("answer", Answer("failed", message=repr(error)))


def serve_others() -> None:
    tasks, send = join_parent()
    from milp_sched.solvers.backends.others import solve_through_pyomo

    while True:
        request, settings = tasks.get()
        try:
            send("answer", solve_through_pyomo(request, settings))
        except Exception as error:  # a licence that is missing or too small, above all
            send("answer", Answer("failed", message=" ".join(str(error).split())[:300] or repr(error)))
