"""Shortens the wait in `auto` when its kernels have not been compiled yet, as on a fresh install.

Compiling takes up to a minute. When a solve first needs a kernel that is not on the disk, and before Numba
starts on it, one or both of these happen:

1. A tiny instance goes to a *stand-in*: a model for HiGHS or CP-SAT, which needs no compiling. If that proves
   every level of the objective within a few seconds, the solve ends there with nothing compiled. If not, its
   work is dropped, and the solve goes on as usual. Its time counts toward the limit.
2. If the solve may use a second core, a child process runs the proof method for a moment. So the proof's
   kernels reach the disk while this process compiles those of the search. The child's results are not used,
   and it is killed when the solve ends. Cache files are written whole or not at all, so that harms none.

The stand-in runs before the compiler and not beside it, because Numba cannot be stopped in the middle of a
kernel. A proof that came then would have to wait for it, or leave a thread that can abort the process at
exit. The stand-in may find another optimal schedule than the kernels would, so it is not used with
`iterations`, which promises the same schedule every time. With a warm cache, none of this runs.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass

from milp_sched.engine.methods import get_catalogue
from milp_sched.errors import InputError
from milp_sched.params import resolve_params
from milp_sched.run import Ledger, Run, clock, constructed
from milp_sched.run.child import Child, join_parent
from milp_sched.run.startup import BEFORE_COMPILING
from milp_sched.run.strategy import Strategy

SWITCH = "MILP_SCHED_ALWAYS_COMPILE"
"""If this environment variable is set and not empty, every solve just compiles what it needs."""
STAND_INS = {"makespan": "cp", "burn-in": "milp", "shop": "cp"}
"""By problem, an exact method that uses no kernel. Cost needs none, as its tiny instances use no kernel
anyway. Batch has none, as its `auto` also owes an archive of schedules."""


@dataclass(frozen=True)
class FirstUseParams:
    """When the stand-in and the child process are worth their time."""

    most_stand_in_jobs: int = 7
    """Beyond this a model is much slower than the kernels."""
    stand_in_seconds: float = 3.0
    """The most time for the stand-in, with its imports."""
    stand_in_share: float = 0.25
    """The most that it takes of the time that is left."""
    least_stand_in_seconds: float = 1.0
    """With less time than this, its imports alone would use it up."""
    stand_in_budget: float = 10.0
    """The most seconds for all stand-ins of one process. It is about what compiling takes, so a program that
    solves many tiny instances spends at most twice the time that it would have by compiling at once."""
    most_child_jobs: int = 200
    """Beyond this the child would take much memory, and would reach few kernels in its time."""
    child_seconds: float = 3.0
    """How long the child works on its proof, compiling aside."""


PARAMS = FirstUseParams()
STANDING_IN = clock.Stopwatch()
"""The time that this process has spent on stand-ins."""


class _Answered(BaseException):
    """Unwinds the method once the stand-in has a proof. It is no `Exception`, so no method catches it."""


class FirstUse:
    """Watches one solve for a missing kernel. Do the solve's work through `watch`, and `close` afterwards."""

    def __init__(self, run: Run, may_stand_in: bool) -> None:
        self._run = run
        self._may_stand_in = may_stand_in and run.iterations is None
        self._has_missed = False
        self._is_answered = False
        self._child: Child | None = None
        self._lock = threading.Lock()

    def watch(self, work: Callable[[], None]) -> None:
        """Do `work` on this thread, until it ends or the stand-in has the answer."""
        token = BEFORE_COMPILING.set(None if os.environ.get(SWITCH) else self._before_compiling)
        try:
            work()
        except _Answered:
            return
        finally:
            BEFORE_COMPILING.reset(token)

    def close(self) -> None:
        """Stop the run, and end the child process if there is one."""
        with self._lock:
            self._run.stop()
            if self._child is not None:
                self._child.kill()

    def _before_compiling(self) -> None:
        """Numba's compiler lock is held here, so the solve's threads come one at a time."""
        if not self._has_missed:
            self._has_missed = True
            self._is_answered = self._may_stand_in and _answer_by_stand_in(self._run)
            if not self._is_answered:
                self._start_child()
        if self._is_answered:
            self._run.stop()
            raise _Answered

    def _start_child(self) -> None:
        """Only while the first search is still to come. Later, the proof is under way in this process."""
        run = self._run
        if run.threads == 1 or run.startup.has_iterated or len(run.instance.jobs) > PARAMS.most_child_jobs:
            return
        with self._lock:
            if not run.done:
                self._child = Child(f"{__name__}:compile_proof", quiet=True)
                self._child.tasks.put(run.instance)


def _answer_by_stand_in(run: Run) -> bool:
    """Try the stand-in if it suits. Return whether it proved the optimum, which `run` then has."""
    name = STAND_INS.get(run.instance.problem)
    seconds = min(PARAMS.stand_in_seconds, PARAMS.stand_in_share * run.remaining)
    is_tiny = len(run.instance.jobs) <= PARAMS.most_stand_in_jobs
    has_time = seconds >= PARAMS.least_stand_in_seconds and STANDING_IN.seconds() < PARAMS.stand_in_budget
    if name is None or not is_tiny or not has_time:
        return False
    try:
        with STANDING_IN.running():
            ledger = _stand_in(run, name, seconds)
    except InputError:  # the method refuses numbers that its solver cannot hold exactly
        return False
    if ledger.best is None or not ledger.is_closed_at_every_level:
        return False
    _hand_over(ledger, run, name)
    return run.ledger.closed


def _stand_in(run: Run, name: str, seconds: float) -> Ledger:
    """Run the method `name` on a ledger of its own, and return that.

    A makespan instance is solved as a shop with no further rules. That shop's levels are the makespan and
    then the total setup, which is just what `auto` seeks.
    """
    from milp_sched.problems.documents import parse_instance

    instance = run.instance
    if instance.problem == "makespan":
        instance = parse_instance(
            instance.to_dict() | {"problem": "shop", "objective": ["makespan", "setup"]}
        )
    catalogue = get_catalogue(instance.problem)
    method = catalogue.methods[name]
    ledger = Ledger(instance, run.ledger.target_gap)
    trial = run.phase(seconds, ledger=ledger, solver=method.solver, threads=1, params={})
    if (start := trial.once(constructed)) is not None:
        trial.offer(start)
    catalogue.bounds["quick"].load()(trial)
    if not ledger.is_closed_at_every_level:
        method.task(instance)(trial)
    return ledger


def _hand_over(proven: Ledger, run: Run, proof: str) -> None:
    """Put the stand-in's schedule, bounds and remarks into the run's own ledger."""
    assert proven.best is not None and proven.bound is not None
    with run.ledger.lock:
        run.offer(run.ledger.problem.to_plan(run.instance, proven.best.verdict.rows), ties=True)
        run.prove(proven.bound)
        if proven.instance is run.instance:
            run.ledger.later = proven.later
        run.stats.pop("solved_as", None)
        run.stats.update(proven.stats, proof=proof)
        for note in proven.notes:
            run.note(note)
        reason = (
            f"The kernels are not compiled yet, and the instance has only {len(run.instance.jobs)} jobs. "
            f"Up to {PARAMS.most_stand_in_jobs}, a proof that needs no compiling is tried first."
        )
        run.record(Strategy(search="none", proof=proof, reason=reason))


def compile_proof() -> None:
    """The child's side: run `exact` on the parent's instance, for the kernels that this leaves on disk."""
    tasks, _ = join_parent()
    instance = tasks.get()
    catalogue = get_catalogue(instance.problem)
    exact = catalogue.methods["exact"]
    prove = exact.task(instance)
    run = Run(
        Ledger(instance),
        deadline=clock.now() + PARAMS.child_seconds,
        params=resolve_params(exact.params, {}, "exact"),
    )
    if (start := run.once(constructed)) is not None:
        run.offer(start)
    catalogue.bounds["quick"].load()(run)
    if not run.done:
        prove(run)
