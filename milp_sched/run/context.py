"""What a method is given: the instance, its settings, its share of the time, and the ledger.

A method is a function of one `Run`. It hands parts of its work to other functions as *phases*: copies of
the run with an earlier deadline or other settings, which write to the same ledger. Compiled code cannot see
a request to stop, so `slices` cuts a kernel's iterations into short calls.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeVar

from milp_sched.run import clock
from milp_sched.run.control import Control
from milp_sched.run.ledger import Incumbent, Ledger
from milp_sched.run.startup import Startup
from milp_sched.run.strategy import Strategy

SLICE_SECONDS = 0.03
"""How long one call of a kernel should take: long beside the cost of a call, short beside a time limit."""
LEAST_SLICES = 20
"""A short phase is cut into at least so many slices, so that its cooling follows the clock."""
SLICE_GROWTH = 4
"""A slice has at most so many times the iterations of the one before, whose timing may have been luck."""
T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    """A method's view of a solve. Every method is a function of one `Run` that returns nothing.

    It hands in schedules with `offer` and bounds with `prove`, and returns soon after `done` is true.
    """

    ledger: Ledger
    """The best schedule and bound so far."""
    deadline: float = math.inf
    """When this phase ends, as a reading of `clock.now`."""
    seed: int = 0
    """The seed of all random choices."""
    threads: int = 1
    """How many threads this phase may keep busy."""
    iterations: int | None = None
    """If set, a heuristic makes this many iterations on each thread and ignores the clock but for `done`."""
    most_iterations: int | None = None
    """Without `iterations`: end after this many, or when time is up, whichever comes first."""
    solver: str = "highs"
    """The back end that gets any MILP."""
    control: Control = field(default_factory=Control)
    """The user's options for that back end, and the file for its log."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """A checked value for each of the method's parameters."""
    stops: tuple[threading.Event, ...] = field(default_factory=lambda: (threading.Event(),))
    """The requests to stop: the whole solve's first, then one for each phase down to this one."""
    interrupt: threading.Event | None = None
    """The user's own event, which ends the solve as Ctrl-C does."""
    startup: Startup = field(default_factory=Startup)
    """Whether the method got to work in time."""

    @property
    def instance(self) -> Any:
        """The instance that is being solved."""
        return self.ledger.instance

    @property
    def best(self) -> Incumbent | None:
        """The best checked schedule so far, if there is one."""
        return self.ledger.best

    @property
    def bound(self) -> Fraction | None:
        """The best proven bound so far, in the user's units, if there is one."""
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
        """Hand in a plan, which must not be changed afterwards. Each call runs the checker.

        Returns whether it is now the best. With `ties`, it also replaces a best that is just as good.
        """
        return self.ledger.offer(plan, ties=ties)

    def prove(self, bound: Fraction | int) -> None:
        """Hand in an exact bound, in the user's units, that holds for the whole problem."""
        self.ledger.prove(bound)

    def best_plan(self) -> Any:
        """Return the best plan, after offering the plain construction if there is none yet.

        Use it only for a problem whose construction cannot fail.
        """
        if self.best is None:
            self.offer(self.once(constructed))
        assert self.best is not None
        return self.best.plan

    def best_steps(self) -> int:
        """Return the objective of `best_plan` in steps: the unit of which every objective is a multiple."""
        self.best_plan()
        return int((self.ledger.objective or 0) / self.ledger.step)

    def bound_steps(self) -> int:
        """Return the bound in steps of the objective, or 0 if there is none."""
        return int((self.bound or 0) / self.ledger.step)

    def prove_steps(self, bound: Fraction | float) -> None:
        """Hand in a bound in steps of the objective. A float is taken exactly, with no tolerance."""
        self.prove(Fraction(bound if isinstance(bound, float | Fraction) else int(bound)) * self.ledger.step)

    def prove_infeasible(self, reason: str = "") -> None:
        """Record that no schedule exists. `reason` becomes a note for the user."""
        if reason:
            self.ledger.note(reason)
        self.ledger.prove_infeasible()

    def note(self, text: str) -> None:
        """Add a remark for the user to the result, unless it is there already."""
        self.ledger.note(text)

    def record(self, strategy: Strategy) -> None:
        """Say which search and proof were chosen, for the result's `details`."""
        self.ledger.strategy = strategy

    def count(self, key: str, amount: int = 1) -> None:
        """Add to a counter in the result's `stats`."""
        with self.ledger.lock:
            self.stats[key] = self.stats.get(key, 0) + int(amount)

    def once(self, prepare: Callable[[Run], T]) -> T:
        """Return `prepare(self)`, worked out only once in a solve. It must depend on the instance alone."""
        if prepare not in self.ledger.prepared:
            self.ledger.prepared[prepare] = prepare(self)
        return self.ledger.prepared[prepare]

    def stop(self) -> None:
        """End this phase and those within it."""
        self.stops[-1].set()

    def phase(self, seconds: float = math.inf, **settings: Any) -> Run:
        """Return a part of this run with at most `seconds`, other settings, and its own `stop`."""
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

        threads = [
            threading.Thread(target=copy_context().run, args=(guarded, task), daemon=True)
            for task in tasks[1:]
        ]
        for thread in threads:
            thread.start()
        guarded(tasks[0])
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]


def constructed(run: Run) -> Any:
    """Return the plan of the problem's plain construction, or None if it fails. Use it with `Run.once`."""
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
    began = clock.now()
    span = max(run.remaining, 1e-9)
    first = 0
    size = 1
    seconds_each = 0.0
    run.startup.has_reached_loop = True
    while not run.done and (total is None or first < total):
        last = first + size if total is None else min(first + size, total)
        before = clock.now()
        time_spent = (before - began) / span
        if total is not None and (run.iterations is not None or first / total >= time_spent):
            # The count of iterations says how much of the budget is spent.
            yield Slice(first, last, origin=0.0, rate=1 / total)
        else:
            # The clock says it, and the speed of the last slice carries that through this one.
            rate = min(seconds_each / span, max(0.0, 1 - time_spent) / (last - first))
            yield Slice(first, last, origin=time_spent - rate * first, rate=rate)
        run.startup.slice_ended()
        seconds_each = max(clock.now() - before, 1e-7) / (last - first)
        fitting = int(min(SLICE_SECONDS, span / LEAST_SLICES) / seconds_each)
        size = max(1, min(SLICE_GROWTH * size, fitting))
        first = last
