"""A changed model gets a repaired start and, only where that is sound, the plain problem's bound."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

import milp_sched as ms
from milp_sched.engine import changed
from milp_sched.solvers.backends.trust import Outcome
from tests.schedules import every_schedule
from tests.shop import order_truth
from tests.solvers.variants import MODELS, apart, company, parted, small, with_rows

every_model = pytest.mark.parametrize(("problem", "method"), MODELS)


@pytest.fixture
def heuristics_first(monkeypatch):
    """No model counts as small, so the solver does not settle it before the heuristics have run."""
    monkeypatch.setattr(changed, "PARAMS", replace(changed.PARAMS, most_small_nonzeros=0, patience=12))


@pytest.fixture
def no_solver(monkeypatch, heuristics_first):
    monkeypatch.setattr(changed, "solve_changed", lambda run, variant: Outcome("stopped"))


@every_model
@pytest.mark.parametrize(("solver", "threads", "seed"), [("highs", 1, 0), ("highs", 2, 1), ("cpsat", 1, 2)])
def test_the_optimum_under_a_rule_is_that_of_enumeration(
    problem, method, solver, threads, seed, heuristics_first
):
    pair, best = parted(problem, seed)
    limit = 300 if seed == 0 else 30  # with a long limit, a repair comes before the plain proof
    model = ms.build_model(small(problem, seed), method)
    result = ms.solve_model(
        with_rows(model, apart(model, pair)), solver=solver, threads=threads, time_limit=limit
    )
    assert (result.status, result.objective) == ("optimal", best)
    assert all(pyo.value(row.body) <= 1 for row in model.rule.values())


@every_model
@pytest.mark.parametrize("lazily", [False, True])
def test_the_heuristics_alone_repair_and_reach_the_optimum(problem, method, lazily, no_solver):
    pair, best = parted(problem, 3)
    model = ms.build_model(instance := small(problem, 3), method)
    rows = apart(model, pair)
    cuts = (lambda _: rows) if lazily else None
    result = ms.solve_model(with_rows(model, [] if lazily else rows), cuts=cuts, threads=1)
    assert result.objective == best and frozenset(pair) not in company(instance, result.schedule)
    assert result.bound == result.stats["plain_bound"] == ms.solve(instance, threads=1).objective


@pytest.mark.parametrize("seed", range(9))
def test_a_rule_on_a_shop_of_orders(seed, heuristics_first):
    instance = order_truth.mixed(seed)
    data = instance.to_dict()

    def are_apart(placed):
        machine = {job: own for job, own, *_ in placed}
        return machine.get(0, "one") != machine.get(1, "other")

    every = order_truth.OrderEnumeration(data, int(instance.tick * order_truth.ONE))
    best = every.best(order_truth.levels_of(data), are_apart)
    model = ms.build_model(instance)
    result = ms.solve_model(with_rows(model, apart(model, ["J1", "J2"])), threads=1 + seed % 2)
    assert (result.status, result.objective) == (
        ("optimal", float(best[0])) if best else ("infeasible", None)
    )


@pytest.mark.parametrize("fixture", [None, "heuristics_first"])
def test_a_start_or_a_lag_on_finer_times_makes_the_grid_of_a_shop_finer(fixture, request):
    if fixture:
        request.getfixturevalue(fixture)
    jobs = [
        {"name": "A", "processing": 3},
        {"name": "B", "processing": 2, "after": [{"job": "A", "max": 4}], "release": 20},
    ]
    keys = {"machines": ["M"], "breaks": [{"from": 10, "to": 20}], "objective": "makespan"}
    model = ms.build_model({"problem": "shop", "jobs": jobs, **keys})

    def solved(**settings):
        result = ms.solve_model(model, threads=1, **settings)
        (note,) = result.notes
        return result.objective, result.bound, note.partition("multiples of ")[2].partition(". ")[0]

    finer = [{"job": "A", "machine": "M", "start": 7.25}, {"job": "B", "machine": "M", "start": 20.25}]
    assert solved(warm_start=finer) == (22.25, 22.25, "0.25")
    assert solved() == (23, 23, "1")
    model.rule = pyo.Constraint(expr=model.job_start["A"] >= 0.5)
    assert solved() == (22.5, 22.5, "0.5")


def two_jobs():
    jobs = [{"name": "A", "processing": [3], "release": 10}, {"name": "B", "processing": [4]}]
    return ms.build_model({"problem": "makespan", "machines": ["M"], "jobs": jobs})


def edit_objective(model):
    model.objective.expr = model.makespan - 5


LOOSENINGS = {
    "deactivated": lambda model: model.released.deactivate(),
    "one deactivated": lambda model: model.end_within_makespan["A"].deactivate(),
    "deleted": lambda model: model.del_component("released"),
    "one deleted": lambda model: model.released.__delitem__("A"),
    "edited": lambda model: model.released["A"].set_value(model.end["A"] >= 0),
    "expression": lambda model: model.assigned["M", "A"].set_value(model.follows["M", "", "A"]),
    "lower bound": lambda model: model.end["A"].setlb(-1),
    "domain": lambda model: setattr(model.follows["M", "", "A"], "domain", pyo.UnitInterval),
    "fixed outside": lambda model: model.end["B"].fix(-1, skip_validation=True),
    "objective": edit_objective,
}


@pytest.mark.parametrize("name", LOOSENINGS)
@pytest.mark.parametrize("cloned", [False, True])
def test_no_plain_bound_where_a_change_may_loosen_the_model(name, cloned, no_solver):
    model = two_jobs().clone() if cloned else two_jobs()
    model.end["A"].setub(17)
    model.follows["M", "A", "B"].fix(0)
    assert ms.solve_model(model, threads=1).bound == 13
    LOOSENINGS[name](model)
    result = ms.solve_model(model, threads=1, time_limit=2)
    assert result.bound is None and "plain_bound" not in result.stats


def test_none_leaves_the_solver_alone(heuristics_first):
    result = ms.solve_model(two_jobs(), warm_start="none")
    assert result.objective == 13 and not result.stats["warm_started"] and "plain_bound" not in result.stats
    assert ms.solve_model(two_jobs(), warm_start="sgvns", threads=1).objective == 13
    with pytest.raises(ms.InputError, match="did you mean 'sgvns'"):
        ms.solve_model(two_jobs(), warm_start="sgvn")


def counting(problem, method, most):
    """A model with the user's own variables: `has[m]` says that J1 or J2 runs on m, and few may."""
    model = ms.build_model(instance := small(problem, 0), method)
    first, second = list(instance.job_index)[:2]
    model.has = pyo.Var(instance.machines, domain=pyo.Binary)
    model.defines = pyo.Constraint(
        [first, second],
        instance.machines,
        rule=lambda m, job, machine: m.has[machine] >= m.runs_on[job, machine],
    )
    model.few = pyo.Constraint(expr=sum(model.has.values()) <= most)
    model.wait = pyo.Var(bounds=(0, None))
    model.waits = pyo.Constraint(expr=model.wait >= model.job_end[first] + 0.5)
    split = (
        own
        for own in every_schedule(instance)
        if frozenset((first, second)) not in company(instance, own.schedule)
    )
    return model, max(split, key=lambda own: own.objective)


@pytest.mark.parametrize(("problem", "method"), MODELS[:-1])
def test_own_variables_are_filled_in_and_a_broken_row_is_named(problem, method, no_solver, monkeypatch):
    monkeypatch.setattr(changed.Steps, "search", lambda *given: None)
    model, start = counting(problem, method, most=2)
    result = ms.solve_model(model, warm_start=start, threads=1)
    assert (result.objective, result.notes) == (start.objective, [])
    assert [variable.value for variable in model.has.values()] == [1, 1] and model.wait.value > 0.5
    model, start = counting(problem, method, most=1)
    (note,) = ms.solve_model(model, warm_start=start, threads=1).notes
    assert note.startswith("The warm start breaks the row few,")


def test_a_start_is_delayed_for_a_rule_and_a_broken_fixing_is_named(no_solver):
    model = two_jobs()
    model.cools = pyo.Constraint(expr=model.job_start["A"] >= model.job_end["B"] + 20.5)
    result = ms.solve_model(model, warm_start={"M": ["B", "A"]}, threads=1)
    assert (result.history[0][1], result.notes) == (27.5, [])
    model = two_jobs()
    model.follows["M", "B", "A"].fix(0)
    result = ms.solve_model(model, warm_start={"M": ["B", "A"]}, threads=1)
    assert result.objective == 17 and "the fixed value of follows[M,B,A]" in result.notes[0]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_rule_that_nothing_meets_is_proven_so(threads, heuristics_first):
    model = ms.build_model(instance := small("makespan", 0))
    pairs = [("J1", "J2"), ("J2", "J3"), ("J1", "J3")]
    with_rows(model, [row for pair in pairs for row in apart(model, pair)])
    assert len(instance.machines) == 2 and ms.solve_model(model, threads=threads).status == "infeasible"


def test_a_model_in_place_of_an_instance_is_named():
    model = two_jobs()
    for call, advice in (
        (lambda: ms.bound(model), "relax=True"),
        (lambda: ms.solve(model), "solve_model"),
        (lambda: ms.check(model, {"M": ["A", "B"]}), "read_solution"),
        (lambda: ms.check(small("makespan", 0), model), "read_solution"),
    ):
        with pytest.raises(ms.InputError, match=f"Pyomo model.*{advice}"):
            call()
