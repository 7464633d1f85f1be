"""Runs tasks on a Dask cluster. Instances and results travel through the scheduler, not through files."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from milp_sched.bench.runner import Runner
from milp_sched.bench.task import Outcome, Task
from milp_sched.errors import InputError
from milp_sched.io.text import notice

RECOUNT_SECONDS = 5.0
"""How often to look for workers that have joined or left."""
_mine = threading.local()


def run_on_worker(task: Task) -> Outcome:
    """Each thread of a Dask worker keeps a process of its own, so a run cannot take the worker down."""
    if not hasattr(_mine, "runner"):
        _mine.runner = Runner()
    return _mine.runner.run(task)


def run_on_cluster(tasks: Iterator[Task], address: str) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task with its outcome, as it ends. Dask gives the tasks of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'milp-sched[cluster]'") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers there ({error})", address) from None
    with client:
        try:
            yield from _feed(client, tasks)
        except InputError:
            raise
        except (Exception, CancelledError) as error:  # the cluster's fault, so no run gets the blame
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"the cluster failed ({cause}); the same command resumes", address) from None


def _feed(client: Any, tasks: Iterator[Task]) -> Iterator[tuple[Task, Outcome]]:
    """Only a few tasks are out at a time, which keeps their order and spares the scheduler's memory."""
    running: dict[Any, Task] = {}
    woken = threading.Event()
    slots, counted = sum(client.nthreads().values()), time.monotonic()
    if not slots:
        notice("the cluster has no workers yet; waiting for one.")
    while True:
        if time.monotonic() - counted > RECOUNT_SECONDS:
            slots, counted = sum(client.nthreads().values()), time.monotonic()
        for task in islice(tasks, max(0, slots + 1 - len(running))):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(run_on_worker, task, pure=False)
            future.add_done_callback(lambda _: woken.set())
            running[future] = task
        if not running:
            return
        woken.wait(0.5)
        woken.clear()
        for future in [future for future in running if future.done()]:
            outcome = future.result()
            yield running.pop(future), outcome
