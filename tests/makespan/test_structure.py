"""Alike machines, families and releases: what is built on them holds against enumeration."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.makespan import search, transfers
from milp_sched.heuristics.makespan.params import choose_moves
from milp_sched.problems.makespan import structure
from milp_sched.problems.ticks import end_of, part_of
from milp_sched.run import Ledger, Run
from milp_sched.solvers.makespan import ascent, assignment, choice, run_pricing, sharing, subsets
from tests.makespan.test_bounds import prove_by_paths, run_alone
from tests.makespan.truth import machine_end, optimum


def alike(seed, jobs):
    """The seeds rotate through kinds of machines, releases, and setups of every shape and none."""
    rng, machines, families = np.random.default_rng(seed), 1 + seed % 4, (2, 3, 3)[seed % 3]
    data = ms.generate(
        "makespan",
        "alike",
        seed=seed,
        jobs=jobs,
        machines=machines,
        families=families,
        speeds=seed % 5 == 0,
        barred=0.3 * (seed % 7 == 0),
        releases=0.5 * (seed % 2 if seed % 8 < 4 else 1 - seed % 2),
    ).to_dict()
    shape = seed % 11
    if shape < 4:  # no triangle inequality, and a setup within a family too
        data["setup"] = rng.choice([0, 2, 40, 90], (families, families)).tolist()
    if shape in (3, 4):
        data["first_setup"] = [rng.integers(0, 60, families).tolist()] * machines
    if shape in (5, 6):
        data["setup"] = 7 * (shape == 6)
        del data["families"]
        for job in data["jobs"]:
            del job["family"]
    if shape in (2, 7):
        for job in data["jobs"]:
            job["processing"] = [
                time and round(time + int(job["name"][1:]) / 7, 5) for time in job["processing"]
            ]
    return ms.read(data)


def by_subsets(instance):
    return run_alone(subsets.solve_by_subsets, instance).bound


@pytest.mark.parametrize("seed", range(66))
@pytest.mark.parametrize(("entries", "steps"), [(10**7, 0), (10**7, 10**6), (300, 0), (300, 10**6)])
def test_no_sequence_has_more_profit_than_the_table_of_runs(seed, entries, steps, monkeypatch):
    entries = entries if seed % 11 not in (2, 7) else min(entries, 9999)
    monkeypatch.setattr(choice, "LIMITS", choice.SizeLimitParams(run_table_entries=entries))
    instance = alike(seed, 5)
    data, limit = instance.to_dict(), int((1 + seed % 3 / 4) * optimum(instance) / instance.tick)
    prices = np.random.default_rng(seed).uniform(-0.4, 1, 5)
    priced = run_pricing.RunPricer(instance.ticks, limit).solve(prices, limit, steps)
    for machine, kind in enumerate(priced.kinds.of_machine):
        jobs = np.flatnonzero(instance.ticks.processing[machine]).tolist()
        orders = (order for size in range(len(jobs) + 1) for order in permutations(jobs, size))
        ranked = sorted(orders, key=lambda order: -priced.price[list(order)].sum())
        best = next(order for order in ranked if machine_end(data, machine, order) <= limit * instance.tick)
        assert priced.upper[kind] >= priced.price[list(best)].sum()
        assert not steps or priced.upper[kind] == priced.price[list(best)].sum()


@pytest.mark.parametrize("seed", range(88))
def test_set_partitioning_proves_the_optimum_by_kinds(seed):
    instance = alike(seed, 12)
    run = run_alone(prove_by_paths, instance)
    assert run.bound == run.best.objective == by_subsets(instance)


@pytest.mark.parametrize("seed", range(12))
def test_the_same_with_setups_between_jobs(seed):
    instance = ms.generate("makespan", "alike", seed=seed, jobs=12, machines=2 + seed % 4, families=0)
    run = run_alone(prove_by_paths, instance)
    assert run.bound == run.best.objective == by_subsets(instance)


@pytest.mark.parametrize("seed", [seed for seed in range(33) if seed % 11 not in (2, 7)])
def test_the_volume_algorithm_comes_near_the_optimum_and_never_passes_it(seed):
    instance = alike(seed, 12)
    run = run_alone(lambda run: ascent.volume_bound(run, assignment.assignment_bound(run)), instance)
    assert 0.9 * by_subsets(instance) <= run.bound <= by_subsets(instance)


def without_setups(seed, jobs):
    """The seeds rotate through times that differ much and little, with and without barred machines."""
    rng, machines = np.random.default_rng(seed), 2 + seed % 4
    times = rng.integers(*[(1, 30), (100, 121), (100, 201)][seed % 3], (jobs, machines)).astype(object)
    times[:, 1:][rng.random((jobs, machines - 1)) < 0.4 * (seed % 5 == 0)] = None
    made = [{"name": f"J{job}", "processing": row} for job, row in enumerate(times.tolist())]
    return ms.read({"problem": "makespan", "machines": list("abcde")[:machines], "jobs": made})


@pytest.mark.parametrize("seed", range(30))
def test_sharing_out_the_jobs_proves_the_optimum(seed):
    instance = without_setups(seed, 12)
    assert (
        0.8 * by_subsets(instance) <= run_alone(sharing.sharing_bound, instance).bound <= by_subsets(instance)
    )
    run = run_alone(sharing.prove_by_sharing, instance)
    assert run.bound == run.best.objective == by_subsets(instance)


def test_counting_each_machines_jobs_lifts_the_bound_where_times_are_alike():
    instance = without_setups(7, 13)
    assert (
        run_alone(sharing.sharing_bound, instance).bound
        > run_alone(assignment.assignment_bound, instance).bound
    )


def test_the_quick_bound_counts_the_jobs_that_some_machines_must_hold():
    jobs = [{"name": str(n), "processing": [time] * 3} for n, time in enumerate([1, 90, 91, 92, 93, 94])]
    instance = {"problem": "makespan", "machines": ["a", "b", "c"], "jobs": jobs}
    assert ms.bound(instance, "quick").bound == (90 + 91 + 92 + 93) / 2 == optimum(ms.read(instance))


@pytest.mark.parametrize("seed", range(6))
def test_families_are_found_in_setups_between_jobs(seed):
    by_family = ms.generate("makespan", "alike", seed=seed, jobs=9, machines=2, families=3)
    data, rows = by_family.to_dict(), by_family.setup_index
    data["setup"] = (by_family.setup[np.ix_(rows, rows)] + seed % 2 * 5).tolist()
    del data["families"]
    for job in data["jobs"]:
        del job["family"]
    ticks, order = ms.read(data).ticks, np.random.default_rng(seed).permutation(9).tolist()
    assert len(set(zip(ticks.group.tolist(), rows))) == len(set(rows)) == ticks.setup.shape[1]
    assert end_of(ticks, 0, order) * ms.read(data).tick == machine_end(data, 0, order)


def test_machines_with_other_setups_are_of_another_kind():
    setup = [[[0, 1], [2, 0]], [[0, 1], [3, 0]], [[0, 1], [2, 0]], [[0, 1], [2, 0]]]
    first = [[0, 0], [0, 0], [0, 0], [0, 1]]
    jobs = [{"name": name, "processing": [4] * 4} for name in "ab"]
    data = {
        "problem": "makespan",
        "machines": list("wxyz"),
        "jobs": jobs,
        "setup": setup,
        "first_setup": first,
    }
    assert structure.machine_kinds(ms.read(data).ticks).of_machine.tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize("seed", range(4))
def test_transfers_keep_each_relaxation_true_and_each_new_order_the_best(seed):
    instance = ms.generate("makespan", jobs=27, machines=3, seed=seed)
    run = Run(Ledger(instance), seed=seed)
    moves = search._make_moves(run, choose_moves(instance.ticks), stream=0)
    assert moves.kernel.func is transfers.anneal_transfers
    moves.kernel(0, 20_000, 0.0, 5e-5)
    times, relaxations, lines = moves.kernel.args[0], moves.kernel.args[4], moves.state.current
    assert relaxations.version.min() > 10
    assert relaxations.end.tolist() == transfers.make_relaxations(times, moves.state).end.tolist()
    for machine, size in enumerate(lines.size):
        own = part_of(instance.ticks, np.array([machine]), lines.job[machine, :size].astype(int))
        assert lines.end[machine] == end_of(own, 0, subsets.best_order(own))


@pytest.mark.parametrize("method", ["auto", "search"])
def test_of_equal_makespans_one_without_needless_setups_is_returned(method):
    result = ms.solve(Path(__file__).with_name("least-setup.json"), method, threads=1, iterations=1000)
    assert (result.objective, result.details["total_setup"]) == (375, 0)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_evens_out_identical_machines_to_the_last_tick(seed):
    instance = ms.generate("makespan", "plain", seed=seed, jobs=60, machines=5, longest=10_000)
    result = ms.solve(instance, "search", threads=1, iterations=20_000)
    assert result.objective == -(-sum(job.processing[0] for job in instance.jobs) // 5)
