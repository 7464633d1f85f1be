"""Every method against brute force, on every rule and measure."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import milp_sched as ms
from milp_sched.run import Ledger, Run, constructed
from milp_sched.solvers.shop import exact, paths, quick
from tests.shop import truth
from tests.shop.truth import LINKS, MEASURES, RULES

FREE = [rule for rule in RULES if rule not in LINKS]


def mixed(seed, rules=RULES, jobs=4, **keys):
    """Each rule in turn, with some others."""
    chosen = {rules[seed % len(rules)], *random.Random(seed).sample(rules, 3)}
    return truth.instance_with(seed, chosen, jobs, **keys)


def solved(instance, method, **settings):
    result = ms.solve(instance, method, threads=1, **settings)
    assert "rejected" not in result.stats
    return result


def assert_proves(result, levels):
    assert result.status == ("optimal" if levels else "infeasible")
    found = [(level["value"], level["bound"]) for level in result.details.get("levels", ())]
    assert found[: len(levels or ())] == [(float(value), float(value)) for value in levels or ()]


@pytest.mark.parametrize("seed", range(40))
def test_every_proof_agrees_with_brute_force(seed):
    instance = mixed(seed)
    levels = truth.best_levels(instance)
    assert_proves(solved(instance, "auto"), levels)
    assert_proves(solved(instance, "cp", warm_start="none"), levels)
    for solver, start in (("highs", "none"), ("cpsat", "search"))[:: 1 if seed % 2 else -1][
        : 1 + (seed < 20)
    ]:
        result = solved(instance, "milp", solver=solver, warm_start=start)
        assert_proves(result, levels and levels[:1])


@pytest.mark.parametrize("seed", range(20))
def test_any_schedule_is_a_solution_of_the_model(seed):
    from milp_sched.models.shop.arcs import FORMULATION
    from milp_sched.problems.shop.plans import to_plan
    from milp_sched.solvers.backends.bridge import Bridge

    instance = mixed(seed, [rule for rule in RULES if rule not in ("deadline", "pin")], jobs=7)
    result = solved(instance, "search", iterations=200)
    model, plan = FORMULATION.build(instance, None), to_plan(instance, result.schedule)
    assert Bridge(model, None).solution_after(lambda: FORMULATION.write(model, instance, plan)) is not None
    assert pyo.value(model.objective) == pytest.approx(result.objective)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(10))
def test_search_reaches_the_optimum_and_no_bound_passes_it(seed, measure):
    instance = mixed(seed, FREE, 5, objective=measure) if seed < 7 else mixed(seed, objective=measure)
    optimum = truth.optimum(instance)
    assert solved(instance, "search", iterations=60_000).objective == optimum
    for method in ("quick", "lagrangian"):
        bound = ms.bound(instance, method, threads=1)
        assert optimum is None or (not bound.infeasible and bound.bound <= optimum)


@pytest.mark.parametrize("seed", range(40))
def test_the_resources_alone_never_bound_above_the_optimum(seed):
    objective = ("lateness", "flow", "late_jobs", "makespan", {"flow": 2, "setup": 1, "makespan": 1})[
        seed % 5
    ]
    others = random.Random(seed).sample([rule for rule in RULES if rule not in ("deadline", "pin")], 3)
    instance = truth.instance_with(seed, {"uses", *others}, objective=objective)
    run = Run(Ledger(instance))
    run.offer(run.once(constructed))
    quick.quick_bound(run)
    paths.resource_bound(run)
    assert "contradiction" not in run.stats and run.bound <= truth.exact_optimum(instance)


@pytest.mark.parametrize(("objective", "optimum"), [("flow", 3 + 7 + 22 + 28 + 5), ("makespan", 28)])
def test_one_mould_is_seen_to_hold_up_many_machines(objective, optimum):
    jobs = [{"name": f"J{time}", "processing": time, "uses": {"Mould": 1}} for time in (6, 5, 4, 3)]
    shop = {"problem": "shop", "machines": list("abcde"), "jobs": [*jobs, {"name": "free", "processing": 5}]}
    shop |= {"resources": {"Mould": 1}, "breaks": [{"from": 10, "to": 20}], "objective": objective}
    assert (
        0.9 * optimum
        <= ms.bound(shop, "lagrangian", threads=1).bound
        <= optimum
        == solved(shop, "cp").objective
    )


@pytest.mark.parametrize("seed", range(42))
def test_paths_prove_a_free_shop_without_cp_sat(seed, monkeypatch):
    monkeypatch.setattr(exact.cp, "suits", lambda run: False)
    objective = ("lateness", "flow", "late_jobs", "setup", {"lateness": 2, "machine_cost": 1})[seed % 5]
    instance = mixed(seed, [rule for rule in FREE if rule not in ("deadline", "pin")], 5, objective=objective)
    assert_proves(solved(instance, "exact", iterations=0), truth.best_levels(instance))


@pytest.mark.parametrize(("problem", "objective"), [("makespan", "makespan"), ("cost", "lateness")])
def test_a_shop_that_is_another_problem_gets_its_proof(problem, objective):
    data = ms.generate(problem, jobs=14, machines=3).to_dict()
    for job in data["jobs"] if problem == "cost" else ():
        del job["handling_cost"], job["waiting_cost"]
    result = ms.solve({**data, "problem": "shop", "objective": objective}, threads=1)
    assert (result.status, result.objective) == ("optimal", ms.solve(data, threads=1).objective)
    assert "cp_calls" not in result.stats


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("seed", range(6))
def test_a_changed_model_keeps_its_breaks_past_the_horizon(seed, solver):
    instance = truth.instance_with(seed, ["breaks", RULES[-seed - 1]], 3, objective="flow")
    release = 2 * float(instance.horizon * instance.tick) + 1
    model = ms.build_model(instance)
    model.held_back = pyo.Constraint(expr=model.start["J1"] >= release)
    data = instance.to_dict()
    data["jobs"][0]["release"] = release
    result = ms.solve_model(model, solver=solver, threads=1)
    assert (result.status, result.objective) == ("optimal", truth.optimum(ms.read(data)) + release)


@pytest.mark.parametrize("seed", (1, 3, 4))
def test_a_window_improves_the_construction_and_keeps_the_other_jobs(seed):
    from milp_sched.problems.shop.construction import construct
    from milp_sched.run import Ledger, Run
    from milp_sched.solvers.shop.neighbourhoods import improve_window

    instance = ms.generate("shop", jobs=14, machines=3, linked=True, seed=seed)
    run, plan = Run(Ledger(instance)), construct(instance)
    run.offer(plan)
    before, outside = run.best_steps(), plan.start.argsort(kind="stable")[[0, 1, 2, -2, -1]]
    status, value = improve_window(run, plan, 3, 6)
    assert status == "optimal" and run.best_steps() <= value < before
    assert (run.best.plan.machine[outside] == plan.machine[outside]).all() and "rejected" not in run.stats


@pytest.mark.parametrize("seed", range(12))
def test_a_beam_of_any_width_gives_a_true_bound(seed):
    from milp_sched.problems.shop.construction import construct
    from milp_sched.run import Ledger, Run
    from milp_sched.solvers.shop.timetable import timetable_of
    from milp_sched.solvers.timed.beam import beam_search
    from milp_sched.solvers.timed.sweep import Sweep

    rng = random.Random(seed)
    rules = rng.sample(["families", "release", "ready", "breaks", "no pause"], 2)
    drawn = (
        truth.instance_with(100 * seed + at, rules, 6, objective={"flow": 1, "setup": 2}) for at in range(99)
    )
    instance = next(own for own in drawn if len(own.machines) == 1)
    run = Run(Ledger(instance))
    run.offer(construct(instance))
    timetable, best = timetable_of(run), truth.exact_optimum(instance) / run.ledger.step
    prices = np.array([rng.uniform(0, float(best) / 3) for _ in instance.jobs])
    sweep, cutoff = Sweep(timetable.table, timetable.grid), run.best_steps() + 1.0
    bounds = [beam_search(sweep, prices, cutoff, width, bool).bound for width in (1, 3, 20, 1000)]
    assert bounds[0] < best and max(bounds) <= best == math.ceil(bounds[-1])
