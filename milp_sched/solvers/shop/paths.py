"""The bound of priced jobs on each machine's paths through time, and the branch and price that follows it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from milp_sched.problems.numbers import Floats, Ints
from milp_sched.problems.shop.plans import Plan
from milp_sched.run import Run, clock, constructed
from milp_sched.solvers.shop.resources import resource_paths
from milp_sched.solvers.shop.timetable import Paths, paths_of
from milp_sched.solvers.timed import beam, jobsets
from milp_sched.solvers.timed.building import build
from milp_sched.solvers.timed.pricing import NetworkPricer
from milp_sched.solvers.timed.sweep import Sweep
from milp_sched.solvers.timed.timetable import coarser
from milp_sched.solvers.tree import lagrangian
from milp_sched.solvers.tree.branch_and_price import Improver, branch_and_price
from milp_sched.solvers.tree.momentum import Momentum
from milp_sched.solvers.tree.visits import Visits, usual_places
from milp_sched.solvers.tree.volume import Volume

FIRST_GAIN, LAST_GAIN = 0.08, 0.002
"""The ascent ends when 100 steps close less than this share of the gap: before a network, or for good."""
LEAST_STEPS, STEPS_PER_JOB, ROUGH_SHARE = 300, 6, 0.7
"""Of the first ascent: how many steps it makes, and the most of the time that it takes."""
ROUGH = ((8, 0.6), (16, 0.85))
"""For each coarser clock: the ticks in the shortest job, and up to what share of that ascent it serves."""
FIRST_WIDTH, MOST_WIDTH, GROWTH = 2_000, 300_000, 5
ASCENT_SHARE, BEAM_SHARE = 0.08, 0.75
"""Of the time that is left: before each beam, and for it."""
RESOURCE_SHARE = 0.15


def lagrangian_bound(run: Run) -> None:
    if run.best is None and (plan := run.once(constructed)) is not None:
        run.offer(plan)
    if run.best is None or (paths := paths_of(run)) is None:
        run.note(
            "There is no schedule to start from, or the instance is too large, so this is the quick bound."
        )
    else:
        resource_bound(run.phase(RESOURCE_SHARE * run.remaining))
        sweep = Sweep(paths.table, paths.beyond)
        _ascend(run, sweep, Volume(_rough_prices(run, paths, sweep)), LAST_GAIN)


def resource_bound(run: Run) -> None:
    """The same bound for the relaxation of `resources`."""
    if run.best is not None and (paths := resource_paths(run)) is not None:
        table = paths.table
        prices = np.where(table.processing > 0, table.cost[:, 0], np.inf).min(axis=0)
        _ascend(run, Sweep(table, paths.beyond), Volume(prices), LAST_GAIN)


def prove_by_paths(
    run: Run, timed: Callable[[Plan], Plan | None], improver: Callable[[int], Improver] | None
) -> None:
    """`timed` gives times to an order, or None if it misses a deadline. An improver takes the bare order."""
    resource_bound(run.phase(RESOURCE_SHARE * run.remaining))
    if run.done or (paths := paths_of(run)) is None:
        return
    sweep = Sweep(paths.table, paths.beyond)
    volume = Volume(_rough_prices(run, paths, sweep))

    def offer(order: Plan) -> None:
        if (plan := timed(order)) is not None:
            run.offer(plan)

    if paths.is_whole and paths.table.machines.sum() == 1 and len(volume.prices) <= jobsets.MOST_JOBS:
        _search_by_beams(run, sweep, volume, offer)
    network = None
    for gain in (FIRST_GAIN, LAST_GAIN):
        _ascend(run, sweep, volume, gain)
        if run.done or (paths.is_whole and (network := build(sweep, volume.prices, float(run.best_steps())))):
            break
    if network and not run.done and run.best is not None:
        sequences = run.best.plan.sequences(len(paths.kinds.of_machine))
        make_pricer = partial(NetworkPricer, paths.table, network, partial(_order, paths))
        lines = zip(paths.kinds.of_machine.tolist(), sequences)
        branch_and_price(run, make_pricer, volume.prices, lines, improver, offer)


def _search_by_beams(run: Run, sweep: Sweep, volume: Volume, offer: Callable[[Plan], None]) -> None:
    """Ever wider ones, with better prices between, for as long as the next is likely to end in time."""
    width, is_timed = FIRST_WIDTH, run.iterations is None
    while width <= MOST_WIDTH:
        _ascend(run.phase(ASCENT_SHARE * run.remaining) if is_timed else run, sweep, volume, LAST_GAIN)
        if run.done:
            return
        onward, cutoff, before = sweep.completions(0, volume.prices), float(run.best_steps()), run.remaining
        order, bound = beam.beam_search(sweep.table, volume.prices, onward, cutoff, width, lambda: run.done)
        if order is not None:
            offer(Plan(np.zeros(len(order), dtype=np.int64), np.argsort(order), np.argsort(order)))
        lagrangian.prove_below_best(run, min(bound, cutoff))
        growth = (
            min(GROWTH, BEAM_SHARE * run.remaining / max(before - run.remaining, 1e-6))
            if is_timed
            else GROWTH
        )
        if not growth >= 1.3:
            return
        width = int(width * growth)


def _ascend(run: Run, sweep: Sweep, volume: Volume, gain: float) -> None:
    def has_stalled() -> bool:
        return volume.pace < 0.02 and volume.has_stalled(gain * (run.best_steps() - volume.best))

    lagrangian.ascend(run, sweep.table.machines, volume, sweep.relax, has_stalled)


def _rough_prices(run: Run, paths: Paths, sweep: Sweep) -> Floats:
    """By steps with momentum. The first are on coarser clocks, where they are quicker and prove nothing."""
    table, ascent = paths.table, Momentum(_first_prices(run, paths))
    shortest, jobs = table.processing[table.processing > 0].min(), len(ascent.trial)
    steps, began = LEAST_STEPS + STEPS_PER_JOB * jobs, clock.now()
    seconds = ROUGH_SHARE * run.remaining if run.iterations is None else math.inf

    def has_reached(progress: float) -> bool:
        ascent.progress = max(ascent.steps / steps, (clock.now() - began) / max(seconds, 1e-9))
        return ascent.progress >= progress

    values, uses = np.zeros(len(table.machines)), np.zeros(jobs)
    for ticks, progress in ROUGH:
        if (cell := int(shortest // ticks)) >= 2:
            coarse = Sweep(coarser(table, cell), paths.beyond)
            while not (run.done or has_reached(progress)):
                coarse.relax(ascent.trial, values, uses)
                ascent.step(-math.inf, 1 - uses, math.inf)
    lagrangian.ascend(run, table.machines, ascent, sweep.relax, partial(has_reached, 1))
    return ascent.trial


def _first_prices(run: Run, paths: Paths) -> Floats:
    """What the best schedule would save without each job."""
    assert run.best is not None
    table, plan, windows = paths.table, run.best.plan, run.instance.arrays.windows
    prices, last = np.zeros(len(table.group)), table.cost.shape[1] - 1
    for machine, order in enumerate(plan.sequences(len(paths.kinds.of_machine))):
        jobs, kind = np.array(order, dtype=np.int64), paths.kinds.of_machine[machine]
        time = table.processing[kind, jobs]
        end = np.minimum(windows.to_working(machine, plan.start[jobs]) // paths.cell + time, last)
        setups = table.setup[kind, np.append(-1, table.group[jobs])[:-1], table.group[jobs]]
        cost, taken = table.cost[kind, end, jobs], time + int(setups.sum()) // max(1, len(jobs))
        saved = cost - table.cost[kind, np.maximum(0, end - taken[:, None]), jobs]
        prices[jobs] = cost + np.triu(saved, 1).sum(axis=1) + table.setup_rate[kind] * setups
    return prices


def _order(paths: Paths, visits: Visits) -> Plan:
    """Each job on the kind that has most of it, by mean start. The plan's times are only ranks."""
    kind_of, start = usual_places(paths.table.processing, visits)
    start = np.maximum(start, paths.table.release[kind_of, np.arange(len(start))])
    order, machine = np.argsort(start, kind="stable"), np.zeros_like(kind_of)
    for kind in range(len(paths.kinds.first)):
        jobs = order[kind_of[order] == kind]
        machine[jobs] = np.array(paths.kinds.machines(kind))[_chains(paths, kind, jobs, start[jobs])]
    return Plan(machine, np.argsort(order), np.argsort(order))


def _chains(paths: Paths, kind: int, jobs: Ints, start: Floats) -> Ints:
    """Which of a kind's machines each job takes: an assignment of each to a job before it, or to a start."""
    from scipy.optimize import linear_sum_assignment

    table, machines, chain = paths.table, paths.kinds.size[kind], np.zeros(len(jobs), dtype=np.int64)
    if machines > 1 and len(jobs):
        setup = table.setup[kind][np.append(np.full(machines, -1), table.group[jobs])][:, table.group[jobs]]
        free = np.append(np.zeros(machines), start + table.processing[kind, jobs])
        delay = np.maximum(0, free[:, None] + setup - start - 1e-3)
        is_later = np.arange(len(free))[:, None] - machines >= np.arange(len(jobs))
        before, job = linear_sum_assignment(np.where(is_later, np.inf, 1e3 * delay + setup))
        for own, leader in sorted(zip(job.tolist(), before.tolist())):
            chain[own] = leader if leader < machines else chain[leader - machines]
    return chain
