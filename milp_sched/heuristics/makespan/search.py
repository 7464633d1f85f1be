"""`search` for the makespan problem: annealing and LP dives that share one best schedule."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.driver import drive
from milp_sched.heuristics.makespan import annealing
from milp_sched.heuristics.makespan.affinity import Affinity, balancing_weights, make_affinity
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
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.makespan.structure import has_runs
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run

JOIN_AFTER = 0.6
"""From this share of the budget on, a thread moves to any better schedule that another has found."""
TIDY_ITERATIONS = 3_000
LONG_MACHINES = 11
SHORT_TUNING = Tuning(0.03, 0.0015, 10.0, 10.0, floating_until=0.0, most_removed=8, longest_string=4, swaps=0)
LONG_TUNING = Tuning(0.01, 0.0006, 0.7, 5.0, floating_until=0.95, most_removed=10, longest_string=6, swaps=0)
"""With many jobs on each machine, balance is cheap to restore, so it is enforced only late."""
RUN_TUNING = Tuning(0.0, 0.0, 0.7, 3.0, 0.9, 6, 3, 0, least_penalty=0.2)
PACKING_TUNING = Tuning(0.0, 0.0, 3.0, 10.0, 0.0, 6, 2, 0, least_penalty=0.2)
TIDY_TUNING = Tuning(0.01, 0.001, 100.0, 100.0, 0.0, 8, 3, 1, least_penalty=100.0, processing_weight=0.0)
COLD_TUNING = Tuning(1e-4, 1e-5, 1.0, 5.0, floating_until=0.8, most_removed=4, longest_string=3, swaps=1)
PATCHED_MACHINES, REBALANCING_SHARE = 35, 0.2
"""From this many jobs a machine, patched assignments beat annealed orders. A cold run then rebalances."""
DIVING_JOBS, DIVING_LENGTH, DIVING_SECONDS = range(30, 301), 13, 3.0
"""LP dives pay for these numbers of jobs, up to this many for each machine, given this much time."""


def search(run: Run) -> None:
    """Anneal on every thread but one, which dives in the set-partitioning LP where that pays."""
    run.best_plan()
    machines, jobs = run.instance.ticks.processing.shape
    timed = run.iterations is None and run.most_iterations is None and run.remaining >= DIVING_SECONDS
    if timed and run.threads > 1 and jobs in DIVING_JOBS and machines < jobs <= DIVING_LENGTH * machines:
        run.parallel(
            partial(anneal, run.phase(threads=run.threads - 1)), partial(_dive, run.phase(threads=1))
        )
    else:
        anneal(run)
    tidy(run)


def _dive(run: Run) -> None:
    from milp_sched.solvers.makespan.paths import dive_only

    dive_only(run)


def anneal(run: Run) -> None:
    ticks = run.instance.ticks
    machines, jobs = ticks.processing.shape
    if has_runs(ticks):
        _anneal_with(run, RUN_TUNING if ticks.group.any() else PACKING_TUNING)
        return
    tuning = LONG_TUNING if jobs >= LONG_MACHINES * machines else SHORT_TUNING
    tuning = tuning._replace(swaps=min(4, (jobs // machines + 3) // 8))
    if jobs < PATCHED_MACHINES * machines or ticks.release.any():
        _anneal_with(run, tuning)
        return
    from milp_sched.solvers.makespan.sequencing import patched_order

    share = 1 if run.iterations is not None else 1 - REBALANCING_SHARE
    _anneal_with(run.phase(share * run.remaining), tuning)
    if not run.done:
        run.offer([patched_order(ticks, *line) for line in enumerate(run.best_plan())], ties=True)
    if run.iterations is None:
        most = run.most_iterations and 1 + int(REBALANCING_SHARE * run.most_iterations)
        _anneal_with(run.phase(most_iterations=most), COLD_TUNING)


def _anneal_with(run: Run, tuning: Tuning) -> None:
    times, affinity = run.once(_prepare)
    if (times.processing == times.processing[0]).all():
        tuning = tuning._replace(drift=0.0)

    def on_thread(stream: int) -> None:
        state = _new_state(run, times, tuning, stream)
        kernel = partial(annealing.anneal, times, affinity, tuning, state)
        if has_runs(run.instance.ticks):
            kernel = partial(
                anneal_runs, times, affinity, run.once(_families), tuning, make_exchange(), state
            )

        def advance(first: int, last: int, origin: float, rate: float) -> None:
            state.counters[BOUND] = run.bound_steps()
            kernel(first, last, origin, rate)
            if state.counters[BEST] > run.best_steps() and origin + rate * last > JOIN_AFTER:
                _move_to(times, state, run.best_plan())

        drive(run, advance, partial(_offer, run, state))

    run.on_every_thread(on_thread)


def tidy(run: Run) -> None:
    """Lower the total setup of the best schedule without raising its makespan. It takes milliseconds."""
    times, affinity = run.once(_prepare)
    state = _new_state(run, times, TIDY_TUNING, 0)
    state.counters[TARGET], state.penalty[:] = state.counters[BEST], 100.0
    iterations = min(TIDY_ITERATIONS, 100 * len(times.release), 3_000_000 // len(times.release))
    annealing.anneal(times, affinity, TIDY_TUNING, state, 0, iterations, 0.0, 1 / iterations)
    _offer(run, state)


def _offer(run: Run, state: State) -> None:
    """Offer the thread's best if it ends sooner than the run's, or as soon with less setup."""
    with run.ledger.lock:
        assert run.best is not None
        setup = round(run.best.verdict.details["total_setup"] / run.instance.tick)
        if (state.counters[BEST], state.counters[BEST_SETUP]) < (run.best_steps(), setup):
            run.offer(to_sequences(state.best), ties=True)


def _new_state(run: Run, times: Times, tuning: Tuning, stream: int) -> State:
    machines, jobs = times.processing.shape
    state = State(
        trial=make_lines(times, []),
        current=make_lines(times, []),
        best=make_lines(times, []),
        counters=np.zeros(6, dtype=np.int64),
        temperature=np.zeros(1),
        weight=np.ones(machines) if tuning is TIDY_TUNING else run.once(_prepare)[1].weight.copy(),
        penalty=np.ones(machines),
        touched=np.zeros(machines, dtype=np.int64),
        is_touched=np.zeros(machines, dtype=np.int64),
        removed=np.zeros(256, dtype=np.int64),
        rng=make_rng(run.seed, stream),
    )
    _move_to(times, state, run.best_plan())
    state.temperature[0] = (
        state.best.work.sum() / jobs * (0.005 if tuning in (TIDY_TUNING, COLD_TUNING) else 0.05)
    )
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
    return times, make_affinity(times.processing, balancing_weights(times.processing))


def _families(run: Run) -> Families:
    return make_families(run.instance.ticks, run.once(_prepare)[1])
