"""Keeps the time limit and answers Ctrl-C, whatever the method is doing."""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable

from milp_sched.run import clock
from milp_sched.run.context import Run

GRACE_SECONDS = 0.75
"""How long a method may take to return once it should have."""

_stragglers: list[threading.Thread] = []


def supervise(run: Run, work: Callable[[], None]) -> bool:
    """Do `work` on another thread until it returns or overstays. Returns whether Ctrl-C ended it.

    The ledger always holds the best so far, so a method stuck in a step that cannot be interrupted,
    such as building a model, is left behind; it returns when it next looks at `run.done`.
    """
    errors: list[BaseException] = []
    finished = threading.Event()
    announced = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    def announce_compilation() -> None:
        if not announced.is_set():
            announced.set()
            run.ledger.announce("Compiling for first use; this happens once and is outside the time limit.")

    worker = threading.Thread(target=guarded, name="milp-sched", daemon=True)
    clock.COMPILATION.listeners.append(announce_compilation)
    interrupted = False
    try:
        worker.start()
        while not finished.wait(0.02) and clock.now() < run.deadline + GRACE_SECONDS:
            pass
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.stop()
        clock.COMPILATION.listeners.remove(announce_compilation)
    if interrupted:
        _wait_briefly(finished)
    if not finished.is_set():
        _stragglers[:] = [thread for thread in (*_stragglers, worker) if thread.is_alive()]
    if errors:
        raise errors[0]
    return interrupted


def _wait_briefly(finished: threading.Event) -> None:
    try:
        finished.wait(GRACE_SECONDS)
    except KeyboardInterrupt:  # a second Ctrl-C must not lose the result
        return


def work_left_behind() -> bool:
    """Whether a method that overstayed is still running."""
    return any(thread.is_alive() for thread in _stragglers)


@atexit.register
def _let_stragglers_finish() -> None:
    """Native code that outlives the interpreter can abort the process."""
    until = time.monotonic() + GRACE_SECONDS
    for thread in _stragglers:
        thread.join(max(0.0, until - time.monotonic()))
