"""The searches and bounds for routes, against brute force and against CP-SAT's circuits."""

import random

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.problems.shop.plans import to_plan
from milp_sched.run import Ledger, Run
from milp_sched.solvers.shop import bottlenecks, cp, cp_sequencing, loads, quick, routes
from milp_sched.solvers.shop.strategy import Proof, Search, choose_search, choose_strategy
from tests.shop import order_truth
from tests.shop.test_methods import solved

RULES = ("families", "release", "ready", "breaks", "no pause", "min lag", "overdue", "after", "flow cost")
OBJECTIVES = ("makespan", "lateness", "flow", "max_lateness", "late_jobs", {"makespan": 1, "setup": 2})


def tiny_routes(seed, objective, more=()):
    return order_truth.instance_with(
        seed, {"min lag", *more, *random.Random(seed).sample(RULES, 3)}, 4, objective=objective
    )


def job_shop(seed, objective, orders=4, scale=1):
    """Flexible, with an assembly at the end of one order. Odd seeds have setups, every third has nights."""
    rng, machines = random.Random(seed), ["A", "B", "C"]

    def step(number):
        times = {
            machine: rng.randint(1, 9 * scale) for machine in rng.sample(machines, rng.choice((1, 1, 2)))
        }
        return ms.operation(
            str(number), times, min_lag=rng.choice((0, 0, 3 * scale)) if number and seed % 4 == 2 else 0
        )

    made = [
        ms.order(f"O{order}", *map(step, range(3)), due=rng.randint(5, 20) * scale, family=rng.choice("FG"))
        for order in range(orders)
    ]
    made[0][-1]["after"].append("O1/1")
    keys = {"setup": seed % 2 * 2 * scale, "objective": objective}
    if seed % 3 == 0:
        keys["breaks"] = [{"from": 12 * scale, "to": 17 * scale, "every": 17 * scale}]
    return ms.make_shop(made, machines=machines, **keys)


def optimum_by_circuits(instance, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cp_sequencing, "MOST_GROUPS_COMPARED", 0)
        patch.setattr(quick, "bottleneck_bound", lambda *arguments: 0)
        result = solved(instance, "cp", warm_start="none")
    assert result.status == "optimal"
    return result.objective


def run_from_a_poor_schedule(instance):
    run = Run(Ledger(instance))
    run.offer(to_plan(instance, solved(instance, "search", iterations=1).schedule))
    return run


@pytest.mark.parametrize("seed", range(24))
def test_the_graph_searches_and_the_bounds_agree_with_brute_force(seed):
    instance = tiny_routes(seed, OBJECTIVES[seed % len(OBJECTIVES)])
    optimum = order_truth.exact_optimum(instance)
    assert solved(instance, "search", iterations=60_000).objective == float(optimum)
    run = run_from_a_poor_schedule(instance)
    for bound in (quick.quick_bound, loads.load_bound, routes.route_bound):
        bound(run)
    assert "contradiction" not in run.stats and run.bound <= optimum


@pytest.mark.parametrize("seed", range(12))
def test_prices_on_time_bound_orders_that_may_be_left_out(seed):
    tries = (
        tiny_routes(seed + 12 * turn, {"skipped": 2, "lateness": 1}, ("orders", "skip")) for turn in range(20)
    )
    instance = next(
        own
        for own in tries
        if order_truth.exact_optimum(own) and solved(own, "search", iterations=1).schedule
    )
    routes.route_bound(run := run_from_a_poor_schedule(instance))
    assert "contradiction" not in run.stats and run.bound <= order_truth.exact_optimum(instance)


@pytest.mark.parametrize("seed", range(24))
def test_a_job_shop_has_one_optimum_by_every_method(seed, monkeypatch):
    instance = job_shop(
        seed,
        ("makespan", "makespan", "lateness", "max_lateness", "flow")[seed % 5],
        scale=1 + 96 * (seed % 7 == 2),
    )
    optimum = optimum_by_circuits(instance, monkeypatch)
    assert solved(instance, "search", iterations=150_000).objective == optimum
    result = solved(instance, "auto")
    assert (result.status, result.objective) == ("optimal", optimum)
    run = run_from_a_poor_schedule(instance)
    for bound in (quick.quick_bound, loads.load_bound, routes.route_bound):
        bound(run)
        assert "contradiction" not in run.stats and run.bound <= optimum
    run = run_from_a_poor_schedule(instance)
    cp.refute_by_cp(run, from_below=seed % 2 == 0)
    assert run.bound == run.best.objective == optimum


def test_each_shop_gets_its_search():
    cases = {
        Search.TABU: job_shop(3, "makespan"),
        Search.GRAPH: job_shop(6, "makespan"),
        Search.LIST: ms.generate("shop", "food-plant"),
        Search.SEQUENCES: ms.generate("shop"),
    }
    assert [choose_search(Run(Ledger(instance)))[0] for instance in cases.values()] == list(cases)
    assert solved(cases[Search.TABU], "auto").details["strategy"]["search"] == Search.TABU


def test_a_week_in_which_many_jobs_wait_for_others_keeps_the_paths():
    week = ms.generate("shop", jobs=40, machines=3, seed=1, linked=True)
    assert {Proof.ROUTES, Proof.PATHS} <= set(choose_strategy(Run(Ledger(week))).proofs)
    assert Proof.PATHS not in choose_strategy(Run(Ledger(ms.generate("shop", "machine-shop")))).proofs


def test_one_machine_bounds_by_the_best_set_of_its_jobs():
    rng = np.random.default_rng(0)
    for _ in range(50):
        head, work, tail = rng.integers(1, 20, (3, 6))
        sets = [(head >= least) & (tail >= shortest) for least in head for shortest in tail]
        best = max(head[jobs].min() + work[jobs].sum() + tail[jobs].min() for jobs in sets if jobs.any())
        assert (bottlenecks._jackson(head, work, tail) + tail).max() == best


def test_the_bounds_see_a_bottleneck_between_two_stages():
    before, after = (
        ms.operation(name, {f"{name}{number}": 10 for number in range(6)}) for name in ("In", "Out")
    )
    orders = [
        ms.order(f"O{number}", before, ms.operation("Kiln", {"Kiln": 7}), after, due=27)
        for number in range(6)
    ]
    assert ms.bound(ms.make_shop(orders, objective="makespan"), "quick").bound == 10 + 6 * 7 + 10
    assert ms.bound(ms.make_shop(orders, objective="max_lateness"), "quick").bound == 5 * 7
    lateness = 7 * (1 + 2 + 3 + 4 + 5)
    assert (
        0.9 * lateness
        <= ms.bound(ms.make_shop(orders, objective="lateness"), "lagrangian", threads=1).bound
        <= lateness
    )


def test_the_loads_see_that_a_slow_machine_helps_little():
    step = ms.operation("Cut", {"Fast": 2, "Slow": 10})
    shop = ms.make_shop(
        [ms.order(f"O{n}", ms.operation("In", {f"In{n}": 5}), step) for n in range(12)], objective="makespan"
    )
    loads.load_bound(run := run_from_a_poor_schedule(shop))
    assert ms.bound(shop, "quick").bound < run.bound == 5 + 20


@pytest.mark.parametrize("objective", ["makespan", "lateness"])
def test_the_same_seed_and_iterations_give_the_same_schedule(objective):
    instance = job_shop(1, objective, orders=15)
    first, second = (
        solved(instance, "search", iterations=30_000, params={"patience": 300}) for _ in range(2)
    )
    assert first.schedule == second.schedule
