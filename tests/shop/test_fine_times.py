"""The paths on grids of any coarseness, and the search with long changeovers, against a plain recursion."""

import random
from fractions import Fraction
from functools import partial
from itertools import pairwise, permutations

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.problems.shop.construction import in_its_order
from milp_sched.run import Ledger, Run, constructed
from milp_sched.solvers.shop import paths
from milp_sched.solvers.shop.timetable import timetable_of
from milp_sched.solvers.timed import grid, pricing
from milp_sched.solvers.timed.cells import FOLLOWER, FROM, UNTIL, in_cells
from milp_sched.solvers.timed.timetable import costs_of
from tests.shop import truth
from tests.shop.truth import ONE, whole

OBJECTIVES = ("lateness", "lateness", "flow", "late_jobs", {"lateness": 1, "setup": 2, "machine_cost": 1})


def fine_shop(seed, jobs=8):
    """Families, times with six decimals, and some other rules. Every fourth has identical machines."""
    rng = random.Random(seed)
    rules = {"families", *rng.sample(["release", "ready", "breaks", "breaks", "no pause", "deadline"], 2)}
    while True:
        data = truth.drawn(rng, jobs, rules, draw=lambda: rng.randint(2 * ONE, 9 * ONE), grain=1)
        data["objective"] = OBJECTIVES[seed % len(OBJECTIVES)]
        if seed % 4 == 0:
            for key in ("ready", "initial_family", "first_setup", "machine_cost"):
                data.pop(key, None)
            data["setup"] = 3.141593
            data["breaks"] = [rule for rule in data.get("breaks", ()) if "machine" not in rule]
            for job in data["jobs"]:
                job["processing"] = [max(filter(None, job["processing"]))] * len(data["machines"])
        try:
            run = Run(Ledger(ms.read(data)))
        except ms.InputError:
            continue
        if (plan := constructed(run)) is not None and run.offer(plan):
            return run


def optimum_by_subsets(instance):
    """For each machine and set of jobs, keep each sequence that none beats in both its end and its cost."""
    data = instance.to_dict()
    shop = truth.Enumeration(data)
    weights = data["objective"] if isinstance(data["objective"], dict) else {data["objective"]: 1}
    best = {frozenset(): 0}
    for machine in range(len(shop.machines)):
        layer = {(done, None): [(0, cost)] for done, cost in best.items()}
        while layer:
            reached = {}
            for (done, last), labels in layer.items():
                least_cost = float("inf")
                for free, cost in sorted(labels):
                    if cost < least_cost:
                        least_cost = cost
                        best[done] = min(cost, best.get(done, cost))
                        for job, end, added in extensions(shop, weights, machine, done, last, free):
                            reached.setdefault((done | {job}, job), []).append((end, cost + added))
            layer = reached
    return Fraction(best[frozenset(range(len(shop.jobs)))], ONE**2)


def extensions(shop, weights, machine, done, last, free):
    for job, own in enumerate(shop.jobs):
        if job in done or own["processing"][machine] is None:
            continue
        setup = shop.setup(machine, last, job)
        span = shop.finish(machine, free, setup) if setup else (free, free)
        length = whole(own["processing"][machine])
        span = span and shop.finish(machine, max(span[1], whole(own.get("release"))), length)
        if span and ("deadline" not in own or span[1] <= whole(own["deadline"])):
            measures = shop.measures({job: (machine, setup, span[1])})
            yield job, span[1], sum(weight * measures[name] for name, weight in weights.items())


@pytest.mark.parametrize("seed", range(30))
def test_the_paths_prove_the_true_optimum_on_any_grid(seed, monkeypatch):
    """Some grids have two cells to a job or end early, and most trees may not enumerate."""
    params = grid.GridParams(cells_per_job=(2, 7, 300)[seed % 3], reach=(1.3, 0.7)[seed % 2])
    monkeypatch.setattr(grid, "PARAMS", params)
    monkeypatch.setattr(pricing, "ENUMERATION", pricing.EnumerationParams(most_machines=4 * (seed % 7 < 2)))
    run = fine_shop(seed, jobs=7)
    paths.prove_by_paths(run, partial(in_its_order, run.instance), improver=None)
    assert run.best.objective == run.bound == optimum_by_subsets(run.instance)
    assert not {"rejected", "contradiction"} & set(run.stats)


@pytest.mark.parametrize("seed", range(10))
def test_a_job_may_follow_another_on_the_grid_wherever_a_swap_would_not_pay(seed):
    """Every sequence of three jobs is timed in ticks and in cells, and its last two are swapped by hand."""
    run = fine_shop(seed)
    table, _, (_, span), _ = timetable_of(run)
    table = table._replace(may_pause=True)
    cell = int(table.processing[table.processing > 0].min()) // (1 + seed % 5)
    data = in_cells(table, 0, cell, span, most_ordered=99, to_nearest=False)
    processing = table.processing[0]
    for places in permutations(range(len(data.job)), 3):
        jobs = data.job[list(places)]
        _, first, second = jobs
        ends = [0]
        cells = [0]
        for before, job in pairwise([None, *jobs]):
            setup = table.setup[0, -1 if before is None else table.group[before], table.group[job]]
            ends.append(max(ends[-1] + setup, table.release[0, job]) + processing[job])
            cells.append(
                max(cells[-1] + setup // cell, table.release[0, job] // cell) + processing[job] // cell
            )
        if table.group[first] != table.group[second] or any(
            ends[1:] > np.minimum(table.latest_end[0, jobs], span)
        ):
            continue
        start = ends[2] - processing[first]
        present = costs_of(table, 0, [first, second], ends[2:]).sum()
        swapped = costs_of(table, 0, [second, first], [start + processing[second], ends[3]]).sum()
        can_swap = table.release[0, second] <= start and ends[3] <= table.latest_end[0, first]
        if not can_swap or (present, table.rank[first]) < (swapped, table.rank[second]):
            own = data.followers[data.first_follower[places[1]] : data.first_follower[places[1] + 1]]
            spans = own[own[:, FOLLOWER] == data.row[places[2]]]
            assert ((spans[:, FROM] <= cells[2]) & (cells[2] <= spans[:, UNTIL])).any()


def test_times_from_a_rate_get_cells_that_lose_next_to_nothing():
    run = Run(Ledger(ms.generate("shop", "rated", seed=3)))
    run.offer(constructed(run))
    timetable = timetable_of(run)
    lost = timetable.table.processing % timetable.grid.cell[:, None]
    assert timetable.grid.cell.min() > ONE and lost.max() < ONE / 1000


@pytest.mark.parametrize("seed", range(3))
def test_calculated_times_keep_their_proof(seed):
    instance = ms.generate("shop", "rated", jobs=22, seed=seed, reach=0.9)
    proven = ms.solve(instance, iterations=0, threads=1, time_limit=120)
    searched = ms.solve(instance, "search", iterations=500_000, threads=1)
    assert (proven.status, proven.stats["proof"]) == ("optimal", "paths")
    assert proven.objective <= searched.objective <= 1.1 * proven.objective


@pytest.mark.parametrize("move", ["crossing_share", "rebuild_share"])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_reaches_the_optimum_mostly_by_large_moves(seed, move):
    instance = ms.generate("shop", "rated", jobs=8, machines=2, families=3, seed=seed, reach=0.8)
    shares = {"crossing_share": 0, "rebuild_share": 0} | {move: 0.9}
    result = ms.solve(instance, "search", iterations=60_000, threads=1, params=shares)
    assert result.objective == float(optimum_by_subsets(instance))
