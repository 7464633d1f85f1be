"""No bound or proof of the cost problem is false, whatever the decimals, rates and first schedule."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.cost.search import make_polisher
from milp_sched.run import Ledger, Run
from milp_sched.solvers.cost import (
    grid,
    labels,
    lagrange,
    pricing,
    repeats,
    subsets,
    time_prices,
    timed,
    windows,
)
from milp_sched.solvers.cost.rounding import rounded_plan
from milp_sched.solvers.timed import pricing as network_pricing
from milp_sched.solvers.timed.building import build_network
from milp_sched.solvers.timed.pricing import NetworkPricer
from milp_sched.solvers.timed.sweep import Sweep
from milp_sched.solvers.tree import branch_and_price as tree
from milp_sched.solvers.tree.lagrangian import safe_bound
from tests.cost.truth import exact_optimum, tiny, varied


def new_run(instance, threads=1):
    run = Run(Ledger(instance), threads=threads)
    run.best_plan()
    return run


def by_subsets(instance):
    run = new_run(instance)
    subsets.solve_by_subsets(run)
    assert run.bound == run.best.objective
    return run.bound


def by_tree(instance, threads=1, on_network=False):
    """From the greedy schedule and crude prices, so that the tree has all the work to do."""
    run = new_run(instance, threads)
    prices, data = lagrange.first_duals(run).prices, instance.by_kind
    make = partial(pricing.LabelPricer, run, repeats.Repeats(data))
    if on_network:
        table = timed.timetable_of(data)
        make = partial(
            NetworkPricer,
            table,
            build_network(Sweep(table, timed.grid_of(data)), prices, run.best_steps()),
            partial(rounded_plan, run),
        )
    tree.branch_and_price(run, make, prices, [])
    assert "contradiction" not in run.stats
    return run


@pytest.mark.parametrize("seed", range(40))
def test_subsets_match_brute_force(seed):
    assert by_subsets(tiny(seed)) == exact_optimum(tiny(seed))


@pytest.mark.parametrize("seed", range(77))
def test_the_tree_proves_the_optimum(seed):
    instance = varied(seed, 9, 1 + seed % 5 % 3)
    run = by_tree(instance, threads=1 + seed % 2)
    assert run.best.objective == run.bound == by_subsets(instance)


def alike(seed, jobs):
    """Whole times with many ties, on machines of which some or all are identical."""
    rng, machines = np.random.default_rng(seed), 1 + seed % 4
    kinds = np.minimum(np.arange(machines), seed % 3) * (seed % 5 < 2)
    times = rng.integers(1, (4, 20)[seed % 2], (jobs, machines))[:, kinds]
    span = int(times.sum()) // machines**2 + 1
    made = [
        job(n, row, int(rng.integers(span)) * (seed % 7 < 3), int(rng.integers(span)), *rates.tolist())
        for n, row in enumerate(times.tolist())
        for rates in [rng.integers(0, 4, 3) * [seed % 3 == 0, seed % 11 < 4, 1]]
    ]
    return ms.read({"problem": "cost", "machines": [f"M{i}" for i in range(machines)], "jobs": made})


@pytest.mark.parametrize("on_network", [False, True])
@pytest.mark.parametrize("seed", range(80))
def test_the_tree_proves_the_optimum_on_alike_machines(seed, on_network, monkeypatch):
    enumeration = network_pricing.EnumerationParams(most_labels=(1, 1, 300)[seed % 3])
    monkeypatch.setattr(network_pricing, "ENUMERATION", enumeration)
    instance = alike(seed, 9)
    run = by_tree(instance, 1 + seed % 2, on_network)
    assert run.best.objective == run.bound == by_subsets(instance)


@pytest.mark.parametrize("seed", range(60))
def test_enumeration_finds_the_optimum_at_any_prices_and_nothing_below_it(seed):
    run, instance = new_run(alike(seed, 8)), alike(seed, 8)
    best, table = int(by_subsets(instance) / run.ledger.step), timed.timetable_of(instance.by_kind)
    prices = np.random.default_rng(seed).uniform(-0.2, 1, 8) * best / 4
    for cutoff in (best, best + 1, 2 * best + 1):
        sweep = Sweep(table, timed.grid_of(instance.by_kind))
        pricer = NetworkPricer(table, build_network(sweep, prices, cutoff), partial(rounded_plan, run))
        bound, visits = pricer.finish(run, prices, cutoff)
        assert best - 1e-6 < bound <= best
        assert (visits is None) == (cutoff == best)
        assert visits is None or (sorted(visits.job), pricer.costs(visits).sum()) == (list(range(8)), best)


@pytest.mark.parametrize("seed", range(12))
def test_dives_cost_no_proof(seed, monkeypatch):
    instance = ms.generate("cost", "tardiness", jobs=20, machines=2 + seed % 2, seed=seed)
    expected = ms.solve(instance, "exact", time_limit=120, threads=1)
    monkeypatch.setattr(tree, "DIVES", tree.DiveParams(least_jobs=0))
    monkeypatch.setattr(timed, "PARAMS", timed.NetworkParams(least_jobs_per_machine=0 if seed % 3 else 100))
    result = ms.solve(instance, time_limit=120, threads=2)
    assert (result.status, expected.status, result.objective) == ("optimal", "optimal", expected.objective)


def test_the_search_finishes_a_dive_whose_last_paths_cannot_be_fixed(monkeypatch):
    """Only the dives' late steps are searched here, and the tree stops once they have given a schedule."""
    monkeypatch.setattr(tree, "DIVES", tree.DiveParams(least_jobs=0, search_from_share=0.2))
    monkeypatch.setattr(tree, "TIGHTENING", tree.TighteningParams(most_rounds=0))
    instance = ms.generate("cost", "tardiness", jobs=40, machines=5)
    run = new_run(instance, 1)
    polisher, searched = make_polisher(run, "list", 0), []
    polisher.rounded_seen = polisher.params.interval + 1  # so that it would pass over any other plan

    def improve(plan, gently=False):
        if gently:
            polisher(plan, gently)
            searched.append(run.best.objective)
            run.stop()

    prices = lagrange.first_duals(run).prices
    first = run.best.objective
    make = partial(pricing.LabelPricer, run, repeats.Repeats(instance.by_kind))
    tree.branch_and_price(run, make, prices, [], lambda thread: improve)
    assert searched and searched[0] < first


@pytest.mark.parametrize("seed", range(20))
def test_branching_alone_proves_the_optimum_on_a_coarse_grid(seed, monkeypatch):
    monkeypatch.setattr(tree, "TIGHTENING", tree.TighteningParams(most_rounds=0))
    monkeypatch.setattr(repeats, "PARAMS", repeats.RepeatParams(longest_cycle=0))
    monkeypatch.setattr(pricing, "make_grid", lambda data: grid.make_grid(data, 1 + seed % 4))
    instance = varied(seed, 9, 1 + seed % 2)
    run = by_tree(instance)
    assert run.best.objective == run.bound == by_subsets(instance)


@pytest.mark.parametrize("seed", range(5))
def test_too_many_labels_cost_the_proof_but_not_the_truth(seed, monkeypatch):
    monkeypatch.setattr(pricing, "make_labels", lambda: labels.make_labels(25))
    instance = varied(seed, 9, 2)
    assert by_tree(instance).bound <= by_subsets(instance)


@pytest.mark.parametrize("seed", range(30))
def test_the_time_price_bound_holds_and_the_grid_bound_for_any_prices_and_cells(seed):
    instance, rng = tiny(seed), np.random.default_rng(seed)
    data, best = instance.arrays, exact_optimum(instance) / instance.step
    duals = time_prices.find_time_prices(new_run(instance))
    assert Fraction(duals.bound) <= best
    start = duals.prices
    values, uses = np.zeros(len(instance.machines)), np.zeros(len(start))
    for cells in (1, 3, 20, 1000):
        for noise in (0, 0.01, 0.5):
            prices = start * rng.normal(1, noise, len(start))
            grid.relax(data, windows.widest_windows(data), grid.make_grid(data, cells), prices, values, uses)
            assert Fraction(safe_bound(data.machines, prices, values, float(best))) <= best


def job(name, processing, release, due, *rates):
    keys = ("handling_cost", "waiting_cost", "late_cost")
    return {"name": name, "processing": processing, "release": release, "due": due, **dict(zip(keys, rates))}


@pytest.mark.parametrize(
    "jobs",
    [
        [job(n, [1, 2], 0, 1, 0, 0, 0) for n in range(6)],
        [job(n, [3, 3], 0, 4, 1, 0, 2) for n in range(7)],
        [job(n, [10 ** (n - 4), 2 + n], n / 7 // 0.25, 1, 3, 1 + n, 5) for n in range(7)],
        [job(n, [1.5, 1 + n], 10**8 * (n % 2) + n, 3, 1, 2 + n, 0) for n in range(7)],
        [job(n, [1.000001 + n, 2.5], n, 2 + n, 0.000001, 10 ** (n - 3), 7.123457) for n in range(7)],
    ],
    ids=["free", "identical", "tiny times", "far apart", "twelve decimals"],
)
def test_extreme_data(jobs):
    instance = ms.read({"problem": "cost", "machines": ["A", "B"], "jobs": jobs})
    best, run = exact_optimum(instance), by_tree(instance)
    assert run.best.objective == best and run.ledger.closed
    if best / instance.step < 10**12:
        assert run.bound == best
    else:
        assert 0 < best - run.bound < best / 10**11 and "finer than floating point" in run.ledger.notes[0]
    assert ms.bound(instance, method="lagrangian").bound <= float(best)


@pytest.mark.parametrize("seed", range(3))
def test_auto_and_exact_agree_on_larger_instances(seed):
    instance = varied(seed, 25, 4)
    auto = ms.solve(instance, time_limit=120, threads=2)
    exact = ms.solve(instance, method="exact", warm_start="none", time_limit=120, threads=1)
    assert (auto.status, exact.status, auto.objective) == ("optimal", "optimal", exact.objective)
