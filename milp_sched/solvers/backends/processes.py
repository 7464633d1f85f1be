"""Solvers in a child process, which can be killed when they ignore the clock.

The parent puts a request on the child's queue of tasks, and reads messages until the answer comes or the run
is done. HiGHS gets a new child for each solve, and sends its solutions and bounds as it finds them. A solver
behind Pyomo answers only at its end. Its child is kept for the next solve, since Pyomo is slow to import.
"""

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
from milp_sched.solvers.backends.params import BACKENDS

_idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
"""The children that have Pyomo loaded and wait for a task."""


def highs_in_child(
    request: Request,
    run: Run,
    on_solution: Callable[[Floats], object] = lambda x: None,
    on_bound: Callable[[float], object] = lambda bound: None,
    news: Callable[[], Floats | None] = lambda: None,
) -> Answer:
    """Solve on HiGHS. Solutions and bounds arrive as they are found, so killing the child loses nothing."""
    child = Child(f"{__name__}:serve_highs", quiet=True)
    child.tasks.put((request, run.seed, run.threads, time.time() + run.remaining))

    def is_over() -> bool:
        if (x := news()) is not None:
            child.tasks.put(x)
        return _is_over(run, BACKENDS.report_seconds)

    try:
        return _await(child, is_over, on_solution, on_bound)[0]
    finally:
        child.kill()


def other_in_child(request: Request, run: Run, gap: float) -> Answer:
    """Solve on `run.solver` through Pyomo. The solver may stop at the relative `gap`."""
    from milp_sched.solvers.backends.others import Settings, interface_of

    try:
        child = _idle.get_nowait()
    except queue.Empty:
        child = Child(f"{__name__}:serve_others", quiet=True)
    until = time.time() + min(run.remaining - BACKENDS.handover_seconds, 1e8)
    has_answered = False
    is_over = partial(_is_over, run, BACKENDS.handover_seconds)
    with tempfile.TemporaryDirectory(prefix="milp-sched-", ignore_cleanup_errors=True) as folder:
        child.tasks.put(
            (request, Settings(*interface_of(run.solver), until, run.threads, run.seed, gap, folder))
        )
        try:
            answer, has_answered = _await(child, is_over, lambda x: None, lambda bound: None)
            return answer
        finally:
            if has_answered:
                _idle.put(child)
            else:
                child.kill()


def _is_over(run: Run, grace: float) -> bool:
    """Return whether the run is done, with `grace` seconds added to its time."""
    is_late = clock.now() >= run.deadline + grace
    return is_late or run.ledger.closed or any(stop.is_set() for stop in run.stops)


def _await(
    child: Child,
    is_over: Callable[[], bool],
    on_solution: Callable[[Floats], object],
    on_bound: Callable[[float], object],
) -> tuple[Answer, bool]:
    """Read messages until the child answers or `is_over`. Return what is known, and whether it answered."""
    answer = Answer("stopped")
    while not is_over():
        with suppress(queue.Empty):
            kind, content = child.messages.get(timeout=BACKENDS.poll_seconds)
            if kind == "died":
                return Answer("failed", message=f"{content}, perhaps for lack of memory"), False
            if kind == "answer":
                return content, True
            if kind == "x":
                answer = answer._replace(x=content)
                on_solution(content)
            elif kind == "work":
                answer = answer._replace(work=content)
            else:
                answer = answer._replace(bound=content)
                on_bound(content)
    return answer, False


def serve_highs() -> None:
    """Run in the child: solve one request on HiGHS, and send the parent what it finds."""
    tasks, send = join_parent()
    from milp_sched.solvers.backends.highs import LiveHighs

    request, seed, threads, until = tasks.get()

    def news() -> Floats | None:
        """Return the latest of the solutions that the parent has sent, if any."""
        x = None
        while not tasks.empty():
            x = tasks.get()
        return x

    try:
        listeners = partial(send, "x"), partial(send, "bound"), news, partial(send, "work")
        live = LiveHighs.of(request, seed, threads)
        send("answer", live.solve(max(0.0, until - time.time()), None, request.start, *listeners))
    except Exception as error:
        send("answer", Answer("failed", message=repr(error)))


def serve_others() -> None:
    """Run in the child: solve one request after another through Pyomo."""
    tasks, send = join_parent()
    from milp_sched.solvers.backends.others import solve_through_pyomo

    while True:
        request, settings = tasks.get()
        try:
            send("answer", solve_through_pyomo(request, settings))
        except Exception as error:  # a licence that is missing or too small, above all
            send("answer", Answer("failed", message=" ".join(str(error).split())[:300] or repr(error)))
