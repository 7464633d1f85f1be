"""Runs tasks on this machine."""

from __future__ import annotations

import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

from milp_sched.bench.runner import Runner
from milp_sched.bench.task import Outcome, Task


def run_locally(tasks: Iterator[Task], workers: int) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task with its outcome, as it ends. Closing the generator kills the runs under way."""
    runners = [Runner() for _ in range(workers)]
    unclaimed, mine = list(runners), threading.local()

    def claim() -> None:
        mine.runner = unclaimed.pop()

    running: dict[Future[Outcome], Task] = {}
    with ThreadPoolExecutor(workers, initializer=claim) as pool:
        try:
            while True:
                for task in islice(tasks, workers - len(running)):
                    running[pool.submit(lambda task: mine.runner.run(task), task)] = task
                if not running:
                    return
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for runner in runners:
                runner.close()
