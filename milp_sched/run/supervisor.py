"""Keeps the time limit and answers Ctrl-C, whatever the method is doing.

The method runs on a thread of its own while the caller's thread watches the clock. The ledger always holds
the best schedule so far, so the caller can return without the method. A method that is stuck in a step that
cannot be interrupted, such as building a model, is left behind, and returns when it next reads `run.done`.
"""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable

from milp_sched.run import clock
from milp_sched.run.context import Run

GRACE_SECONDS = 0.75
"""How long a method may take to return once it should have. The promise on time limits allows 1 s."""
POLL_SECONDS = 0.02
"""How often the clock is read. It stands still during compilation, so one long wait would not do."""

_left_behind: list[threading.Thread] = []


def supervise(run: Run, work: Callable[[], None]) -> bool:
    """Do `work` on another thread until it returns, overstays the run's deadline, or Ctrl-C is pressed.

    Work that starts after the deadline, as when a huge file was slow to read, still has the grace period.
    That is enough for the quick bound.

    Args:
        run: The run whose deadline holds. It is stopped in the end.
        work: What to do. Any error that it raises in time is raised here.

    Returns:
        Whether Ctrl-C, or the run's `interrupt`, ended the work.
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
    give_up_at = max(run.deadline, clock.now()) + GRACE_SECONDS
    clock.COMPILATION.listeners.append(announce_compilation)
    interrupted = False
    try:
        worker.start()
        while not interrupted and not finished.wait(POLL_SECONDS) and clock.now() < give_up_at:
            interrupted = run.interrupt is not None and run.interrupt.is_set()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.stop()
        clock.COMPILATION.listeners.remove(announce_compilation)
    if interrupted:
        _wait_briefly(finished)
    if not finished.is_set():
        _left_behind[:] = [thread for thread in (*_left_behind, worker) if thread.is_alive()]
    if errors:
        raise errors[0]
    return interrupted


def _wait_briefly(finished: threading.Event) -> None:
    try:
        finished.wait(GRACE_SECONDS)
    except KeyboardInterrupt:  # a second Ctrl-C must not lose the result
        return


def work_left_behind() -> bool:
    """Return whether a method that overstayed is still running."""
    return any(thread.is_alive() for thread in _left_behind)


@atexit.register
def _wait_for_work_left_behind() -> None:
    """Give such methods a last moment, since native code that outlives the interpreter can abort it."""
    until = time.monotonic() + GRACE_SECONDS
    for thread in _left_behind:
        thread.join(max(0.0, until - time.monotonic()))
