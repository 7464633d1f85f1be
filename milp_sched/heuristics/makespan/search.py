"""`search` for the makespan problem: annealing walks and LP dives that share one best schedule."""

from __future__ import annotations

from functools import partial

import numpy as np

from milp_sched.heuristics.makespan import annealing
from milp_sched.heuristics.makespan.annealing import BEST, BEST_SETUP, TARGET, Affinity, Tuning, Walk
from milp_sched.heuristics.makespan.lines import Shop, load, make_lines, make_shop, to_sequences, total_setup
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.sequences import Sequences
from milp_sched.problems.ticks import NEVER
from milp_sched.run import Run, slices
from milp_sched.solvers.makespan.quick import best_ticks

JOIN_AFTER = 0.6
"""From this share of the budget on, a walk moves to any better schedule that another has found."""
JOBS_CHECKED_PER_SLICE = 300
"""Checking a large schedule takes as long as a slice, so those are offered less often."""
TIDY_ITERATIONS = 3_000
LONG_MACHINES = 11
SHORT_TUNING = Tuning(0.03, 0.0015, 10.0, 10.0, floating_until=0.0, most_removed=8, longest_string=4, swaps=0)
LONG_TUNING = Tuning(0.01, 0.0006, 0.7, 5.0, floating_until=0.95, most_removed=10, longest_string=6, swaps=0)
"""With many jobs on each machine, balance is cheap to restore, so it is enforced only late."""
TIDY_TUNING = Tuning(0.01, 0.001, 100.0, 100.0, 0.0, 8, 3, 1, least_penalty=100.0, processing_weight=0.0)
COLD_TUNING = Tuning(1e-4, 1e-5, 1.0, 5.0, floating_until=0.8, most_removed=4, longest_string=3, swaps=1)
PATCHED_MACHINES, REBALANCING_SHARE = 35, 0.2
"""From this many jobs a machine, patched assignments beat annealed orders. A cold walk then rebalances."""
DIVING_JOBS, DIVING_LENGTH, DIVING_SECONDS = range(30, 301), 13, 3.0
"""LP dives pay for these numbers of jobs, up to this many for each machine, given this much time."""


def search(run: Run) -> None:
    """Anneal on every thread but one, which dives in the set-partitioning LP where that pays."""
    best_ticks(run)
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
    tuning = LONG_TUNING if jobs >= LONG_MACHINES * machines else SHORT_TUNING
    tuning = tuning._replace(swaps=min(4, (jobs // machines + 3) // 8))
    if jobs < PATCHED_MACHINES * machines or ticks.release.any() or ticks.group.max() < jobs // 4:
        _walk_on_all_threads(run, tuning)
        return
    from milp_sched.solvers.makespan.sequencing import patched_order

    share = 1 if run.iterations is not None else 1 - REBALANCING_SHARE
    _walk_on_all_threads(run.phase(share * run.remaining), tuning)
    if not run.done:
        run.offer([patched_order(ticks, *line) for line in enumerate(_best_plan(run))], ties=True)
    if run.iterations is None:
        most = run.most_iterations and 1 + int(REBALANCING_SHARE * run.most_iterations)
        _walk_on_all_threads(run.phase(most_iterations=most), COLD_TUNING)


def _walk_on_all_threads(run: Run, tuning: Tuning) -> None:
    run.parallel(*(partial(_walk, run, *run.once(_prepare), tuning, stream) for stream in range(run.threads)))


def tidy(run: Run) -> None:
    """Lower the total setup of the best schedule without raising its makespan. It takes milliseconds."""
    shop, affinity = run.once(_prepare)
    walk = _new_walk(run, shop, TIDY_TUNING, 0)
    walk.counters[TARGET], walk.penalty[:] = walk.counters[BEST], 100.0
    iterations = min(TIDY_ITERATIONS, 100 * len(shop.release), 3_000_000 // len(shop.release))
    annealing.anneal(shop, affinity, TIDY_TUNING, walk, 0, iterations, 0.0, 1 / iterations)
    _offer(run, walk)


def _walk(run: Run, shop: Shop, affinity: Affinity, tuning: Tuning, stream: int) -> None:
    walk = _new_walk(run, shop, tuning, stream)
    between_offers = 1 + len(shop.release) // JOBS_CHECKED_PER_SLICE
    for turn, piece in enumerate(slices(run)):
        annealing.anneal(shop, affinity, tuning, walk, *piece)
        run.count("iterations", piece.last - piece.first)
        if walk.counters[BEST] < best_ticks(run) and turn % between_offers == 0:
            _offer(run, walk)
        elif walk.counters[BEST] > best_ticks(run) and piece.origin + piece.rate * piece.last > JOIN_AFTER:
            _move_to(shop, walk, _best_plan(run))
    _offer(run, walk)


def _offer(run: Run, walk: Walk) -> None:
    """Offer the walk's best if it ends sooner than the run's, or as soon with less setup."""
    with run.ledger.lock:
        assert run.best is not None
        setup = round(run.best.verdict.details["total_setup"] / run.instance.tick)
        if (walk.counters[BEST], walk.counters[BEST_SETUP]) < (best_ticks(run), setup):
            run.offer(to_sequences(walk.best), ties=True)


def _best_plan(run: Run) -> Sequences:
    assert run.best is not None
    return run.best.plan


def _new_walk(run: Run, shop: Shop, tuning: Tuning, stream: int) -> Walk:
    machines, jobs = shop.processing.shape
    walk = Walk(
        trial=make_lines(shop, []),
        current=make_lines(shop, []),
        best=make_lines(shop, []),
        counters=np.zeros(5, dtype=np.int64),
        temperature=np.zeros(1),
        weight=np.ones(machines),
        penalty=np.ones(machines),
        touched=np.zeros(machines, dtype=np.int64),
        is_touched=np.zeros(machines, dtype=np.int64),
        removed=np.zeros(64, dtype=np.int64),
        rng=make_rng(run.seed, stream),
    )
    _move_to(shop, walk, _best_plan(run))
    walk.temperature[0] = (
        walk.best.work.sum() / jobs * (0.005 if tuning in (TIDY_TUNING, COLD_TUNING) else 0.05)
    )
    return walk


def _move_to(shop: Shop, walk: Walk, plan: Sequences) -> None:
    for lines in (walk.trial, walk.current, walk.best):
        load(shop, lines, plan)
    latest = int(walk.best.end.max())
    walk.counters[[BEST, BEST_SETUP, TARGET]] = latest, total_setup(walk.best), annealing.target_below(latest)


def _prepare(run: Run) -> tuple[Shop, Affinity]:
    shop = make_shop(run.instance.ticks, narrow=True)
    machines, jobs = shop.processing.shape
    time = np.where(shop.processing > 0, shop.processing, NEVER)
    # Ties are broken at random, so that identical machines all get their share of the jobs.
    fastest = np.lexsort((np.random.default_rng(0).random(time.shape), time), axis=0)
    loss = time - time.min(axis=0)
    suited = np.argsort(loss, axis=1, kind="stable")[:, : 3 * jobs // machines + 2]
    return shop, Affinity(
        np.ascontiguousarray(fastest.T, dtype=np.uint32),
        (shop.processing > 0).sum(axis=0),
        np.ascontiguousarray(suited, dtype=np.uint32),
    )
