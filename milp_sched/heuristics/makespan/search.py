"""`search` for the makespan problem: annealing and LP dives that share one best schedule."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from milp_sched.heuristics.affinity import Affinity, balancing_weights, make_affinity
from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.makespan import annealing, transfers
from milp_sched.heuristics.makespan.exchange import make_exchange
from milp_sched.heuristics.makespan.lines import (
    Times,
    load,
    make_lines,
    make_times,
    to_sequences,
    total_setup,
)
from milp_sched.heuristics.makespan.runs import Families, anneal_runs, make_families
from milp_sched.heuristics.makespan.state import (
    BEST,
    BEST_SETUP,
    BOUND,
    TARGET,
    State,
    Tuning,
    target_below,
)
from milp_sched.heuristics.makespan.tours import MOST_SLOTS
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.makespan.structure import has_runs
from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run

JOIN_AFTER = 0.6
"""From this share of the budget on, a thread moves to any better schedule that another has found."""
TIDY_EFFORT, TIDY_WORK = 9, 3_000_000
DRIFT = 5e-5
DIVISIBLE = 2
"""With no more jobs a machine, the LP that splits them says little of what a machine's time is worth."""
UNWEIGHTED_JOBS = 12
"""With no more jobs in all, finding the machines' weights would take longer than a proof."""
RUN_MACHINES, LONG_MACHINES = 5, 11
SHORT_TUNING = Tuning(
    0.02, 0.004, 6.0, 12.0, 0.0, most_removed=7, longest_string=4, swaps=0, least_penalty=1.0
)
LONG_TUNING = Tuning(0.01, 0.0006, 0.7, 5.0, floating_until=0.95, most_removed=10, longest_string=6, swaps=0)
"""With many jobs on each machine, balance is cheap to restore, so it is enforced only late."""
RUN_TUNING = Tuning(0.0, 0.0, 0.7, 3.0, 0.9, 6, 3, 0, least_penalty=0.2)
PACKING_TUNING = Tuning(0.0, 0.0, 3.0, 10.0, 0.0, 6, 2, 0, least_penalty=0.2)
TIDY_TUNING = Tuning(0.01, 0.001, 100.0, 100.0, 0.0, 8, 3, 1, least_penalty=100.0, processing_weight=0.0)
TRANSFER_TUNING = Tuning(0.0, 0.0, 0.6, 4.0, 0.95, 0, 0, 0, least_penalty=0.2)
TRANSFER_MACHINES, TRANSFERS_PER_RUIN = 7, 8
"""Transfers serve from this many jobs a machine, and so many take as long as one ruin."""
ALIKE = 0.02
"""Machines are alike if a job usually loses no more than this share of its time on its second best."""
CROSSING_WORK, MOST_CROSSINGS, RUN_CROSSINGS = 16, 2.0, 0.4
"""Moves of runs do most of what a cross exchange does, so there it is rarer, and only where it is cheap."""
DIVING_JOBS, DIVING_LENGTH, DIVING_SECONDS = range(30, 301), 13, 3.0
"""LP dives pay for these numbers of jobs, up to this many for each machine, given this much time."""
LEADING_LENGTH, FIRST_SHARE, DIVING_SHARE = 10, 0.2, 0.85


def search(run: Run) -> None:
    """Anneal on every thread but one, which dives in the set-partitioning LP where that pays."""
    run.best_plan()
    if run.threads > 1 and _dives_pay(run, DIVING_LENGTH):
        others = run.phase(threads=run.threads - 1)
        run.parallel(partial(_beside_dives, others), partial(_dive, run.phase(threads=1)))
    else:
        anneal(run)
    tidy(run)


def _dives_pay(run: Run, jobs_a_machine: int) -> bool:
    machines, jobs = run.instance.ticks.processing.shape
    timed = run.iterations is None and run.most_iterations is None and run.remaining >= DIVING_SECONDS
    return timed and jobs in DIVING_JOBS and machines < jobs <= jobs_a_machine * machines


def dives_lead(run: Run) -> bool:
    """Whether dives tend to beat annealing, so that a second thread of them pays."""
    ticks = run.instance.ticks
    return _dives_pay(run, LEADING_LENGTH) and not (has_runs(ticks) or ticks.release.any())


def _beside_dives(run: Run) -> None:
    if dives_lead(run):
        anneal(run.phase(FIRST_SHARE * run.remaining))
        dive_a_while(run.phase(seed=run.seed + 1))
    anneal(run)


def dive_a_while(run: Run) -> None:
    """For most of the time that is left, one thread dives and any others anneal."""
    run = run.phase(DIVING_SHARE * run.remaining)
    annealers = [partial(anneal, run.phase(threads=run.threads - 1))] if run.threads > 1 else []
    run.parallel(partial(_dive, run.phase(threads=1)), *annealers)


def _dive(run: Run) -> None:
    from milp_sched.solvers.makespan.paths import dive_only

    dive_only(run)


def anneal(run: Run) -> None:
    """On every thread, from the best schedule."""
    run.on_every_thread(partial(_anneal, run))


def _anneal(run: Run, stream: int) -> None:
    state, kernel, restart, pace = _choose_moves(run, stream)

    def advance(first: int, last: int, origin: float, rate: float) -> None:
        state.counters[BOUND] = run.bound_steps()
        kernel(pace * first, pace * last, origin, rate / pace)
        if state.counters[BEST] > run.best_steps() and origin + rate * last > JOIN_AFTER:
            restart(run.best_plan())

    drive(run, advance, partial(_offer, run, state))


class _Moves(NamedTuple):
    state: State
    kernel: Callable[[int, int, float, float], None]
    restart: Callable[[Sequences], None]
    pace: int = 1
    """How many of the kernel's iterations count as one."""


def _choose_moves(run: Run, stream: int) -> _Moves:
    ticks, (times, affinity) = run.instance.ticks, run.once(_prepare)
    machines, jobs = ticks.processing.shape
    state = _new_state(run, times, affinity.weight.copy(), stream)
    drift = 0.0 if (ticks.processing == ticks.processing[0]).all() else DRIFT
    restart = partial(_move_to, times, state)
    crossings = _crossings(times, affinity)
    if has_runs(ticks):
        tuning = PACKING_TUNING._replace(drift=drift)
        if ticks.group.any() and jobs >= RUN_MACHINES * machines:
            tuning = RUN_TUNING._replace(drift=drift, crossings=RUN_CROSSINGS * (crossings >= MOST_CROSSINGS))
        families = run.once(_families)
        return _Moves(
            state, partial(anneal_runs, times, affinity, families, tuning, make_exchange(), state), restart
        )
    if 1 < machines <= jobs / TRANSFER_MACHINES and not times.has_releases:
        moves = _transfers(times, affinity, state, TRANSFER_TUNING._replace(drift=drift))
        if moves is not None:
            return moves
    tuning = LONG_TUNING if jobs >= LONG_MACHINES * machines else SHORT_TUNING
    swaps = min(4, (jobs // machines + 3) // 8)
    tuning = tuning._replace(swaps=swaps, drift=drift, crossings=crossings)
    return _Moves(state, partial(annealing.anneal, times, affinity, tuning, state), restart)


def _crossings(times: Times, affinity: Affinity) -> float:
    """Cross exchanges for each ruin. One tries every pair of ends, so long machines get fewer."""
    machines, jobs = times.processing.shape
    alike = machines > 1 and len(times.setup) == 1 and affinity.regret <= ALIKE * affinity.least.mean()
    return min(MOST_CROSSINGS, CROSSING_WORK * machines**2 / jobs) * (alike and not times.has_releases)


def _transfers(times: Times, affinity: Affinity, state: State, tuning: Tuning) -> _Moves | None:
    sizes = state.current.size
    if sizes.min() == 0 or transfers.slots_for(sizes) > MOST_SLOTS:
        return None
    relaxations = transfers.make_relaxations(times, state)
    if not transfers.has_few_cycles(relaxations, sizes):
        return None

    def restart(plan: Sequences) -> None:
        if all(0 < len(jobs) < len(relaxations.tour) - 1 for jobs in plan):
            _move_to(times, state, plan)
            transfers.restart(times, relaxations, state)

    scale = transfers.scale_of(affinity, relaxations, state)
    kernel = partial(transfers.anneal_transfers, times, affinity, scale, tuning, relaxations, state)
    return _Moves(state, kernel, restart, TRANSFERS_PER_RUIN)


def tidy(run: Run) -> None:
    """Lower the total setup of the best schedule without raising its makespan. It takes a moment."""
    assert run.best is not None
    if not run.best.verdict.details["total_setup"]:
        return
    (times, affinity), jobs = run.once(_prepare), len(run.instance.jobs)
    state = _new_state(run, times, np.ones(len(times.processing)), 0)
    state.counters[[TARGET, BOUND]], state.penalty[:] = state.counters[BEST], 100.0
    state.temperature[0] /= 10
    iterations = min(TIDY_EFFORT * jobs**2, TIDY_WORK // jobs)
    if has_runs(run.instance.ticks):
        families = run.once(_families)
        families = families._replace(scale=families.usual_setup, exchange_share=0.0, job_share=0.3)
        anneal_runs(
            times, affinity, families, TIDY_TUNING, make_exchange(), state, 0, iterations, 0.0, 1 / iterations
        )
    else:
        annealing.anneal(times, affinity, TIDY_TUNING, state, 0, iterations, 0.0, 1 / iterations)
    _offer(run, state)


def _offer(run: Run, state: State) -> None:
    """Offer the thread's best if it ends sooner than the run's, or as soon with less setup."""
    with run.ledger.lock:
        assert run.best is not None
        setup = round(run.best.verdict.details["total_setup"] / run.instance.tick)
        if (state.counters[BEST], state.counters[BEST_SETUP]) < (run.best_steps(), setup):
            run.offer(to_sequences(state.best), ties=True)


def _new_state(run: Run, times: Times, weight: Floats, stream: int) -> State:
    machines, jobs = times.processing.shape
    state = State(
        trial=make_lines(times, []),
        current=make_lines(times, []),
        best=make_lines(times, []),
        counters=np.zeros(6, dtype=np.int64),
        temperature=np.zeros(1),
        weight=weight,
        penalty=np.ones(machines),
        touched=np.zeros(machines, dtype=np.int64),
        is_touched=np.zeros(machines, dtype=np.int64),
        removed=np.zeros(256, dtype=np.int64),
        rng=make_rng(run.seed, stream),
    )
    _move_to(times, state, run.best_plan())
    state.temperature[0] = 0.05 * state.best.work.sum() / jobs
    return state


def _move_to(times: Times, state: State, plan: Sequences) -> None:
    for lines in (state.trial, state.current, state.best):
        load(times, lines, plan)
    latest = int(state.best.end.max())
    state.counters[[BEST, BEST_SETUP, TARGET]] = (
        latest,
        total_setup(state.best),
        target_below(latest),
    )


def _prepare(run: Run) -> tuple[Times, Affinity]:
    times = make_times(run.instance.ticks, narrow=True)
    machines, jobs = times.processing.shape
    weighted = jobs > max(UNWEIGHTED_JOBS, DIVISIBLE * machines)
    weights = balancing_weights(times.processing) if weighted else np.ones(machines)
    return times, make_affinity(times.processing, weights)


def _families(run: Run) -> Families:
    return make_families(run.instance.ticks, run.once(_prepare)[1])
