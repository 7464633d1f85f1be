"""The makespan problem's `search`: simulated annealing and LP dives that share one best schedule.

Each thread anneals from the best schedule with its own random numbers, and late in the run takes over any
better schedule that another has found. All minimise the cost in `state`: weighted work, plus a penalty on
machines that end late. `params.choose_moves` picks one of three kinds of move:

- `runs` removes and reinserts whole runs of a family. It serves jobs in families, or without setups.
- `transfers` moves jobs between long machines, and orders each machine anew.
- `annealing` removes and reinserts short strings of jobs (Christiaens and Vanden Berghe, 2020). It serves
  every other instance.

On instances of middling size with short machines, one thread dives in the set-partitioning LP instead
(`solvers/makespan/diving`), which also gives that LP's bound. At the end, a short annealing lowers the total
setup without raising the makespan.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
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
from milp_sched.heuristics.makespan.params import (
    DIVING,
    FAMILY_RUNS,
    FEW_JOBS_EACH,
    MANY_JOBS_EACH,
    MOVE_CHOICE,
    PACKING,
    SETUPS_ONLY,
    TRANSFERS,
    AnnealingParams,
    MoveChoice,
    SearchParams,
    choose_moves,
    dives_lead,
    dives_pay,
)
from milp_sched.heuristics.makespan.runs import Families, MoveShares, anneal_runs, make_families
from milp_sched.heuristics.makespan.state import (
    BEST,
    BEST_SETUP,
    BOUND,
    COUNTERS,
    TARGET,
    State,
    target_below,
)
from milp_sched.heuristics.makespan.tours import MOST_SLOTS
from milp_sched.heuristics.rng import make_rng
from milp_sched.params import read_params
from milp_sched.problems.makespan.structure import has_runs
from milp_sched.problems.numbers import Floats
from milp_sched.problems.sequences import Sequences
from milp_sched.run import Run
from milp_sched.run.context import Slice


@dataclass(frozen=True)
class ThreadParams:
    """How each thread's annealing starts, and when it takes over another thread's schedule."""

    join_after: float = 0.6
    """From this share of the budget on, a thread moves to any better schedule that another has found."""
    first_temperature: float = 0.05
    """Where the temperature is steered, it starts at this share of the mean work of a job."""
    drift: float = 5e-5
    """The `AnnealingParams.drift` of machines that differ."""
    unweighted_jobs_per_machine: int = 2
    """With no more jobs a machine, the LP that splits them says little of what a machine's time is worth."""
    unweighted_jobs: int = 12
    """With no more jobs in all, finding the machines' weights would take longer than a proof."""


THREAD = ThreadParams()


@dataclass(frozen=True)
class SetupPassParams:
    """The effort of `reduce_setups`."""

    effort: int = 9
    """The iterations for each pair of jobs."""
    most_work: int = 3_000_000
    """The most iterations times jobs, so that the pass takes only a moment at any size."""
    temperature_divisor: int = 10
    """The pass starts this many times cooler than a search."""
    string_share: float = 0.3
    """With families, the share of the iterations that move strings. The others move runs."""


SETUP_PASS = SetupPassParams()
MOST_REMOVED = 256
"""The room for the jobs that one ruin takes out. A longer run leaves only in part."""


def search(run: Run) -> None:
    """Improve the best schedule until the time or the iterations are spent.

    Args:
        run: The solve. It receives the schedules, and its `params` may set the fields of `SearchParams`.
    """
    run.best_plan()
    choice = choose_moves(run.instance.ticks)
    if run.threads > 1 and may_dive(run) and dives_pay(run.instance.ticks):
        others = run.phase(threads=run.threads - 1)
        run.parallel(partial(_beside_dives, others, choice), partial(_dive, run.phase(threads=1)))
    else:
        anneal(run, choice)
    reduce_setups(run)


def may_dive(run: Run) -> bool:
    """Return whether the run's settings allow dives, which have no iterations and need some seconds."""
    is_timed = run.iterations is None and run.most_iterations is None
    return is_timed and run.remaining >= DIVING.least_seconds and read_params(SearchParams, run.params).dives


def _beside_dives(run: Run, choice: MoveChoice) -> None:
    """Use the threads beside the one that dives. Where dives lead, one of these dives for a while too."""
    if may_dive(run) and dives_lead(run.instance.ticks):
        anneal(run.phase(DIVING.annealing_share * run.remaining), choice)
        dive_a_while(run.phase(seed=run.seed + 1), choice)
    anneal(run, choice)


def dive_a_while(run: Run, choice: MoveChoice) -> None:
    """For most of the time that is left to `run`, dive on one thread and anneal on any others."""
    run = run.phase(DIVING.diving_share * run.remaining)
    annealers = [partial(anneal, run.phase(threads=run.threads - 1), choice)] if run.threads > 1 else []
    run.parallel(partial(_dive, run.phase(threads=1)), *annealers)


def _dive(run: Run) -> None:
    """Dive until the run ends. The LP's modules load only now, since most searches do without them."""
    from milp_sched.solvers.makespan.paths import dive_only

    dive_only(run)


def anneal(run: Run, choice: MoveChoice) -> None:
    """Anneal with the chosen moves on every thread, from the best schedule, until the budget is spent."""
    run.on_every_thread(partial(_anneal, run, choice))


def _anneal(run: Run, choice: MoveChoice, stream: int) -> None:
    """Anneal on this thread, with the random numbers of the given `stream`."""
    moves = _make_moves(run, choice, stream)
    state = moves.state
    run.stats["moves"] = moves.name

    def advance(first: int, last: int, origin: float, rate: float) -> None:
        state.counters[BOUND] = run.bound_steps()
        moves.kernel(moves.pace * first, moves.pace * last, origin, rate / moves.pace)
        if state.counters[BEST] > run.best_steps() and origin + rate * last > THREAD.join_after:
            moves.restart(run.best_plan())

    drive(run, advance, partial(_offer, run, state))


class _Moves(NamedTuple):
    """One thread's annealing, ready to run."""

    name: str
    state: State
    kernel: Callable[[int, int, float, float], None]
    """Makes the iterations of one `Slice`."""
    restart: Callable[[Sequences], None]
    """Goes on from another schedule."""
    pace: int = 1
    """How many of the kernel's iterations count as one."""


def _make_moves(run: Run, choice: MoveChoice, stream: int) -> _Moves:
    """Set up the annealing that `choice` names, from the best schedule and with the user's parameters."""
    ticks = run.instance.ticks
    times, affinity = run.once(_prepare)
    machines, jobs = ticks.processing.shape
    state = _new_state(run, times, affinity.weight.copy(), stream)
    restart = partial(_move_to, times, state)
    crossings = _crossings(times, affinity)
    given = read_params(SearchParams, run.params)
    state.temperature[0] *= given.start_temperature_factor

    def adjusted(preset: AnnealingParams) -> AnnealingParams:
        are_identical = (ticks.processing == ticks.processing[0]).all()
        preset = preset._replace(drift=0.0 if are_identical else THREAD.drift)
        return given.applied_to(preset)

    if choice.name == "runs":
        preset = PACKING
        if ticks.group.any() and jobs >= MOVE_CHOICE.family_runs_jobs_per_machine * machines:
            is_cheap = crossings >= MOVE_CHOICE.most_crossings
            preset = FAMILY_RUNS._replace(crossings=MOVE_CHOICE.run_crossings if is_cheap else 0.0)
        families = run.once(_families)
        kernel = partial(anneal_runs, times, affinity, families, adjusted(preset), make_exchange(), state)
        return _Moves("runs", state, kernel, restart)
    if choice.name == "transfers":
        moves = _transfers(times, affinity, state, adjusted(TRANSFERS))
        if moves is not None:
            return moves
    preset = MANY_JOBS_EACH if jobs >= MOVE_CHOICE.many_jobs_per_machine * machines else FEW_JOBS_EACH
    per_swap = MOVE_CHOICE.jobs_per_swap
    swaps = min(MOVE_CHOICE.most_swaps, (jobs // machines + (per_swap - 1) // 2) // per_swap)
    params = adjusted(preset._replace(swaps=swaps, crossings=crossings))
    return _Moves("strings", state, partial(annealing.anneal, times, affinity, params, state), restart)


def _crossings(times: Times, affinity: Affinity) -> float:
    """Return the cross exchanges an iteration. Each tries all pairs of ends, so long machines get fewer."""
    machines, jobs = times.processing.shape
    are_alike = len(times.setup) == 1 and affinity.regret <= MOVE_CHOICE.alike_regret * affinity.least.mean()
    if machines == 1 or not are_alike or times.has_releases:
        return 0.0
    return min(MOVE_CHOICE.most_crossings, MOVE_CHOICE.crossing_work * machines**2 / jobs)


def _transfers(times: Times, affinity: Affinity, state: State, params: AnnealingParams) -> _Moves | None:
    """Set up the annealing of transfers, or return None if the schedule in `state` does not suit it."""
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
    kernel = partial(transfers.anneal_transfers, times, affinity, scale, params, relaxations, state)
    return _Moves("transfers", state, kernel, restart, pace=MOVE_CHOICE.transfers_per_iteration)


def reduce_setups(run: Run) -> None:
    """Lower the total setup of the run's best schedule without raising its makespan. It takes a moment."""
    assert run.best is not None
    if not run.best.verdict.details["total_setup"]:
        return
    times, affinity = run.once(_prepare)
    machines, jobs = times.processing.shape
    state = _new_state(run, times, weight=np.ones(machines), stream=0)
    # Calling the best makespan a bound holds the target there.
    state.counters[[TARGET, BOUND]] = state.counters[BEST]
    state.penalty[:] = SETUPS_ONLY.least_penalty
    state.temperature[0] /= SETUP_PASS.temperature_divisor
    iterations = min(SETUP_PASS.effort * jobs**2, SETUP_PASS.most_work // jobs)
    whole_run = Slice(first=0, last=iterations, origin=0.0, rate=1 / iterations)
    if has_runs(run.instance.ticks):
        families = run.once(_families)
        shares = MoveShares(exchanges=0.0, strings=SETUP_PASS.string_share)
        families = families._replace(scale=families.usual_setup, shares=shares)
        anneal_runs(times, affinity, families, SETUPS_ONLY, make_exchange(), state, *whole_run)
    else:
        annealing.anneal(times, affinity, SETUPS_ONLY, state, *whole_run)
    _offer(run, state)


def _offer(run: Run, state: State) -> None:
    """Offer the thread's best if it ends sooner than the run's, or as soon with less setup."""
    with run.ledger.lock:
        assert run.best is not None
        setup = round(run.best.verdict.details["total_setup"] / run.instance.tick)
        if (state.counters[BEST], state.counters[BEST_SETUP]) < (run.best_steps(), setup):
            run.offer(to_sequences(state.best), ties=True)


def _new_state(run: Run, times: Times, weight: Floats, stream: int) -> State:
    """Return a state at the run's best schedule, with the machines' `weight` and its own random numbers."""
    machines, jobs = times.processing.shape
    state = State(
        trial=make_lines(times, []),
        current=make_lines(times, []),
        best=make_lines(times, []),
        counters=np.zeros(COUNTERS, dtype=np.int64),
        temperature=np.zeros(1),
        weight=weight,
        penalty=np.ones(machines),
        touched=np.zeros(machines, dtype=np.int64),
        is_touched=np.zeros(machines, dtype=np.int64),
        removed=np.zeros(MOST_REMOVED, dtype=np.int64),
        rng=make_rng(run.seed, stream),
    )
    _move_to(times, state, run.best_plan())
    state.temperature[0] = THREAD.first_temperature * state.best.work.sum() / jobs
    return state


def _move_to(times: Times, state: State, plan: Sequences) -> None:
    """Make `plan` the trial, current and best schedule of `state`, and aim just below its makespan."""
    for lines in (state.trial, state.current, state.best):
        load(times, lines, plan)
    latest = int(state.best.end.max())
    state.counters[BEST] = latest
    state.counters[BEST_SETUP] = total_setup(state.best)
    state.counters[TARGET] = target_below(latest)


def _prepare(run: Run) -> tuple[Times, Affinity]:
    """Return the arrays that all threads share."""
    times = make_times(run.instance.ticks, narrow=True)
    machines, jobs = times.processing.shape
    weighted = jobs > max(THREAD.unweighted_jobs, THREAD.unweighted_jobs_per_machine * machines)
    weights = balancing_weights(times.processing) if weighted else np.ones(machines)
    return times, make_affinity(times.processing, weights)


def _families(run: Run) -> Families:
    """Return the families that all threads share."""
    return make_families(run.instance.ticks, run.once(_prepare)[1])
