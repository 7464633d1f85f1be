"""No bound or proof is ever false, whatever the method and the features of the instance."""

import math
from itertools import permutations

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.run import Ledger, Run, clock
from milp_sched.solvers.makespan import (
    arc_proof,
    assignment,
    diving,
    families,
    partition,
    paths,
    pricing,
    quick,
    subsets,
)
from milp_sched.solvers.makespan.cover import CoverSearch
from tests.makespan.truth import machine_end, optimum, tiny


def run_alone(method, instance, seconds=60, **settings):
    run = Run(Ledger(instance), deadline=clock.now() + seconds, **settings)
    quick.quick_bound(run)
    method(run)
    assert "contradiction" not in run.stats and "rejected" not in run.stats
    return run


def prove_by_paths(run):
    lp = partition.PartitionLp(run.instance.ticks, run.best_steps())
    paths.raise_bound(run, lp)
    paths.close_gap(run, lp)


def medium(seed):
    """Too large for brute force, but not for the subset recursion that brute force vouches for."""
    return ms.generate(
        "makespan",
        "plant",
        seed=seed,
        jobs=11 + seed % 3,
        machines=2 + seed % 4,
        families=(0, 0, 4)[seed % 3],
        releases=(0, 0.4)[seed % 2],
        decimals=(0, 1, 0, 2, 6)[seed % 5],
    )


@pytest.mark.parametrize("seed", range(44))
def test_subsets_match_brute_force(seed):
    run = run_alone(subsets.solve_by_subsets, tiny(seed))
    assert float(run.bound) == float(run.best.objective) == optimum(tiny(seed))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("method", ["quick", "lp", "paths", "arcs", "exact", "auto"])
def test_no_bound_passes_the_optimum(method, seed):
    result = ms.bound(tiny(seed), method, threads=1)
    assert 0 < result.bound <= optimum(tiny(seed))
    assert all("finer than HiGHS" in note for note in result.notes)


@pytest.mark.parametrize("seed", [13, 20])
def test_the_lp_bound_takes_few_probes_where_its_value_is_level(seed, monkeypatch):
    limits, probe = [], partition.PartitionLp.probe

    def counted(self, run, limit):
        limits.append(limit)
        return probe(self, run, limit)

    monkeypatch.setattr(partition.PartitionLp, "probe", counted)
    bound = ms.bound(tiny(seed), "paths", threads=1).bound
    assert len(limits) < 50
    assert 0.999 * optimum(tiny(seed)) < bound <= optimum(tiny(seed))


@pytest.mark.parametrize("seed", range(30))
def test_assignment_bound_holds(seed):
    assert float(run_alone(assignment.assignment_bound, tiny(seed)).bound) <= optimum(tiny(seed))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("make", [tiny, medium])
def test_set_partitioning_proves_the_optimum(make, seed):
    run = run_alone(prove_by_paths, make(seed))
    assert run.bound == run.best.objective == run_alone(subsets.solve_by_subsets, make(seed)).bound


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("seed", range(21))
def test_arc_model_reaches_the_optimum(seed, solver):
    run, best = run_alone(arc_proof.arc_bound, tiny(seed), solver=solver), optimum(tiny(seed))
    assert float(run.bound) == best == float(run.best.objective)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("seed", range(8))
def test_family_model_is_exact_without_releases_and_a_bound_with_them(seed, solver):
    releases = 0.4 * (seed % 4 == 3)
    instance = ms.generate(
        "makespan",
        "plant",
        jobs=12,
        machines=1 + seed % 3,
        families=2 + seed % 5,
        releases=releases,
        seed=seed,
    )
    run = run_alone(families.prove_by_families, instance, solver=solver)
    best = run_alone(subsets.solve_by_subsets, instance).bound
    assert run.bound <= best if releases else run.bound == best == run.best.objective


@pytest.mark.parametrize("seed", range(10))
def test_arc_model_with_cycles_to_cut_and_few_arcs_at_a_time(seed, monkeypatch):
    params = arc_proof.ArcProofParams(first_arcs=20, branch_and_cut_machines=2 if seed else 0)
    monkeypatch.setattr(arc_proof, "PARAMS", params)
    instance = ms.generate("makespan", jobs=13, machines=2, seed=seed)
    run = run_alone(arc_proof.arc_bound, instance)
    assert run.bound == run.best.objective == run_alone(subsets.solve_by_subsets, instance).bound


@pytest.mark.parametrize("seed", range(22))
@pytest.mark.parametrize(("cells", "steps"), [(400, 10**6), (7, 10**6), (7, 0), (400, 2)])
def test_pricing_bounds_hold_for_any_prices(seed, cells, steps, monkeypatch):
    """Also on a grid so coarse that jobs take no time, and when the search is cut short."""
    monkeypatch.setattr(pricing, "PARAMS", pricing.PricingParams(most_cells=cells))
    instance = tiny(seed)
    data, limit = instance.to_dict(), int(1.2 * optimum(instance) / instance.tick)
    prices = np.random.default_rng(seed).uniform(-0.5, 1, len(instance.jobs))
    priced = pricing.Pricer(instance.ticks, limit).solve(prices, limit, steps)
    for machine, upper in zip(priced.kinds.first, priced.upper):
        jobs = np.flatnonzero(instance.ticks.processing[machine]).tolist()
        orders = (order for size in range(len(jobs) + 1) for order in permutations(jobs, size))
        ranked = sorted(orders, key=lambda order: -priced.price[list(order)].sum())
        best = next(order for order in ranked if machine_end(data, machine, order) <= limit * instance.tick)
        assert upper >= priced.price[list(best)].sum()
        assert steps < 100 or upper == priced.price[list(best)].sum()


def test_a_job_can_shorten_a_machine():
    """Without the triangle inequality a subset of a feasible set need not be feasible."""
    setup = np.full((4, 4), 100)
    setup[0, 1] = setup[1, 2] = 0
    jobs = [{"name": name, "processing": [1, 1]} for name in "abcd"]
    instance = ms.read({"problem": "makespan", "machines": ["x", "y"], "jobs": jobs, "setup": setup})
    for method in (prove_by_paths, arc_proof.arc_bound, subsets.solve_by_subsets):
        assert run_alone(method, instance).bound == 3


@pytest.mark.parametrize("seed", range(3))
def test_cover_search_agrees_with_highs(seed):
    from scipy.optimize import LinearConstraint, milp

    instance = ms.generate("makespan", jobs=36, machines=9, seed=seed)
    run = run_alone(prove_by_paths, instance)
    for limit, feasible in ((int(run.bound) - 1, False), (int(run.bound), True)):
        lp = partition.PartitionLp(instance.ticks, limit)
        priced = lp.pricer.solve(lp.price, limit, 10**6)  # poor prices, so that branching is needed
        listed, complete = lp.pricer.list_paths(Run(Ledger(instance)), priced, limit, 10**6)
        search, found = CoverSearch(listed, priced), None
        while not (found or search.tree.exhausted):
            found = search.advance()
        members = [(listed.path == job).any(axis=1) for job in range(36)]
        rows = LinearConstraint(
            np.vstack([members, listed.kind == np.arange(9)[:, None]]) * 1.0, [1] * 36 + [0] * 9, 1
        )
        assert complete
        assert (
            bool(found)
            == feasible
            == milp(np.zeros(len(listed.end)), constraints=rows, integrality=1).success
        )
        assert (search.tree.bound == math.inf) != feasible


def test_a_cut_short_cover_search_proves_nothing():
    instance = ms.generate("makespan", jobs=36, machines=9)
    limit = int(run_alone(prove_by_paths, instance).bound)
    lp = partition.PartitionLp(instance.ticks, limit)
    priced = lp.pricer.solve(lp.price, limit, 10**6)
    listed, complete = lp.pricer.list_paths(Run(Ledger(instance)), priced, limit, 50)
    assert not complete and len(listed.end) <= 50


def test_shortlists_and_dives_keep_the_optimum(monkeypatch):
    instance = ms.generate("makespan", jobs=40, machines=10, seed=5)
    expected = run_alone(prove_by_paths, instance).bound
    monkeypatch.setattr(pricing, "PARAMS", pricing.PricingParams(shortlist_shares=0))
    monkeypatch.setattr(diving, "PARAMS", diving.DiveParams(most_cover_jobs=15))
    run = run_alone(prove_by_paths, instance)
    assert run.bound == run.best.objective == expected

    def dive(run):
        diver = diving.Diver(partition.PartitionLp(instance.ticks, run.best_steps()))
        for _ in range(5):
            diver.advance(run, 20)

    assert (
        expected
        <= run_alone(dive, instance).best.objective
        < run_alone(Run.best_plan, instance).best.objective
    )


@pytest.mark.withdraws
def test_a_contradicted_bound_is_withdrawn():
    run = Run(Ledger(tiny(0)))
    run.prove(10**6)
    run.best_plan()
    run.prove(math.floor(run.best.objective))
    assert (run.bound, run.ledger.status) == (None, "feasible")
    assert "contradicts" in run.ledger.notes[0]


@pytest.mark.parametrize("seed", range(3))
def test_runs_prove_the_optimum_of_times_that_are_divided_by_rates(seed):
    data = ms.generate(
        "makespan", "alike", jobs=12, machines=3, families=3, releases=seed / 4, seed=seed
    ).to_dict()
    for job in data["jobs"]:
        job["processing"] = [
            round(time / rate, 6) for time, rate in zip(job["processing"], (0.93, 1.07, 1.13))
        ]
    instance = ms.read(data)
    run = Run(Ledger(instance))
    run.best_plan()
    lp = paths.PartitionLp(instance.ticks, run.best_steps())
    assert lp.steps > 0 and lp.pricer.cell > 10_000
    paths.raise_bound(run, lp)
    paths.close_gap(run, lp)
    by_subsets = Run(Ledger(instance))
    by_subsets.best_plan()
    subsets.solve_by_subsets(by_subsets)
    assert run.bound == run.best.objective == by_subsets.bound == by_subsets.best.objective
