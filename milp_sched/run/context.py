"""What a method is given: the instance, its settings, its share of the time, and the ledger."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeVar

from milp_sched.run import clock
from milp_sched.run.ledger import Incumbent, Ledger
from milp_sched.run.strategy import Strategy

SLICE_SECONDS = 0.03
T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    """A method's view of a solve. Every method is a function of one `Run` that returns nothing.

    It hands in schedules with `offer` and bounds with `prove`, and returns soon after `done` is true.
    """

    ledger: Ledger
    deadline: float = math.inf
    seed: int = 0
    threads: int = 1
    iterations: int | None = None
    """If set, a heuristic makes this many iterations on each thread and ignores the clock but for `done`."""
    most_iterations: int | None = None
    """Without `iterations`: end after this many, or when time is up, whichever comes first."""
    solver: str = "highs"
    params: Mapping[str, Any] = field(default_factory=dict)
    stops: tuple[threading.Event, ...] = field(default_factory=lambda: (threading.Event(),))

    @property
    def instance(self) -> Any:
        return self.ledger.instance

    @property
    def best(self) -> Incumbent | None:
        return self.ledger.best

    @property
    def bound(self) -> Fraction | None:
        return self.ledger.bound

    @property
    def stats(self) -> dict[str, Any]:
        """JSON data for the result."""
        return self.ledger.stats

    @property
    def remaining(self) -> float:
        """Seconds left to this phase."""
        return max(0.0, self.deadline - clock.now())

    @property
    def done(self) -> bool:
        """Whether to stop: the gap is closed, time is up, or a stop was asked for."""
        return self.ledger.closed or any(stop.is_set() for stop in self.stops) or clock.now() >= self.deadline

    def offer(self, plan: Any, ties: bool = False) -> bool:
        """Hand in a plan, which must not be changed afterwards. Each call runs the checker."""
        return self.ledger.offer(plan, ties=ties)

    def prove(self, bound: Fraction | int) -> None:
        """Hand in an exact bound, in the user's units, that holds for the whole problem."""
        self.ledger.prove(bound)

    def best_plan(self) -> Any:
        """For a problem whose construction cannot fail. That is offered if there is no schedule yet."""
        if self.best is None:
            self.offer(self.once(constructed))
        assert self.best is not None
        return self.best.plan

    def best_steps(self) -> int:
        """The objective of `best_plan`, in steps of the objective."""
        self.best_plan()
        return int((self.ledger.objective or 0) / self.ledger.step)

    def bound_steps(self) -> int:
        return int((self.bound or 0) / self.ledger.step)

    def prove_steps(self, bound: Fraction | float) -> None:
        self.prove(Fraction(bound if isinstance(bound, float | Fraction) else int(bound)) * self.ledger.step)

    def prove_infeasible(self, reason: str = "") -> None:
        if reason:
            self.ledger.note(reason)
        self.ledger.prove_infeasible()

    def note(self, text: str) -> None:
        self.ledger.note(text)

    def record(self, strategy: Strategy) -> None:
        """Say which search and proof were chosen, for the result's `details`."""
        self.ledger.strategy = strategy

    def count(self, key: str, amount: int = 1) -> None:
        """Add to a counter in the result's `stats`."""
        with self.ledger.lock:
            self.stats[key] = self.stats.get(key, 0) + int(amount)

    def once(self, prepare: Callable[[Run], T]) -> T:
        """`prepare(self)`, worked out only once in a solve. It must depend on the instance alone."""
        if prepare not in self.ledger.prepared:
            self.ledger.prepared[prepare] = prepare(self)
        return self.ledger.prepared[prepare]

    def stop(self) -> None:
        """End this phase and those within it."""
        self.stops[-1].set()

    def phase(self, seconds: float = math.inf, **settings: Any) -> Run:
        """A part of this run with at most `seconds`, other settings, and its own `stop`."""
        deadline = min(self.deadline, clock.now() + seconds)
        return replace(self, deadline=deadline, stops=(*self.stops, threading.Event()), **settings)

    def on_every_thread(self, task: Callable[[int], object]) -> None:
        """Run `task` at once on each of the run's threads, with the thread's number."""
        self.parallel(*(partial(task, thread) for thread in range(self.threads)))

    def parallel(self, *tasks: Callable[[], object]) -> None:
        """Run the tasks at once, the first on this thread. An error in one stops the run and is raised."""
        errors: list[BaseException] = []

        def guarded(task: Callable[[], object]) -> None:
            try:
                task()
            except BaseException as error:
                errors.append(error)
                self.stop()

        threads = [threading.Thread(target=guarded, args=(task,), daemon=True) for task in tasks[1:]]
        for thread in threads:
            thread.start()
        guarded(tasks[0])
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]


def constructed(run: Run) -> Any:
    """The problem's plain construction, for `Run.once`."""
    return run.ledger.problem.construct(run.instance)


class Slice(NamedTuple):
    """Iterations `first` to `last - 1`. At iteration i, `origin + rate * i` of the budget is spent."""

    first: int
    last: int
    origin: float
    rate: float


def slices(run: Run, most: int | None = None) -> Iterator[Slice]:
    """Cut a kernel's work into calls of about 30 ms, since a kernel cannot see a stop.

    The budget is `run.iterations` if set, else the time left or `run.most_iterations` (by default
    `most`), whichever ends first. With `run.iterations`, the share spent at an iteration does not
    depend on the cuts, so a kernel that keeps its state between calls always gives the same result.
    """
    total = (run.most_iterations or most) if run.iterations is None else run.iterations
    began, span = clock.now(), max(run.remaining, 1e-9)
    first, size, pace = 0, 1, 0.0
    while not run.done and (total is None or first < total):
        last = first + size if total is None else min(first + size, total)
        before = clock.now()
        spent = (before - began) / span
        if total is not None and (run.iterations is not None or first / total >= spent):
            yield Slice(first, last, 0.0, 1 / total)
        else:
            rate = min(pace / span, max(0.0, 1 - spent) / (last - first))
            yield Slice(first, last, spent - rate * first, rate)
        pace = max(clock.now() - before, 1e-7) / (last - first)
        size = max(1, min(4 * size, int(min(SLICE_SECONDS, span / 20) / pace)))
        first = last
