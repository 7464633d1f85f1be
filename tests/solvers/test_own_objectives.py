"""A user's own objective, on every model and on other solvers."""

from functools import cache
from itertools import permutations, product

import highspy
import pyomo.environ as pyo
import pytest

import milp_sched as ms
from milp_sched.solvers.backends.others import interface_of
from tests.shop import truth as shops

SOLVERS = ["highs", "cpsat", "scip"]


def makespan(seed):
    data = ms.generate("makespan", jobs=4, machines=2, seed=seed).to_dict()
    data["jobs"][0]["release"], data["jobs"][1]["processing"][seed % 2] = 60.5, None
    return ms.read(data)


@cache
def all_schedules(instance):
    """The ends and machines of every order, each as early as it can be."""
    found = []
    for order in permutations(range(len(instance.jobs))):
        for machines in product(range(len(instance.machines)), repeat=len(order)):
            ends, last = {}, {}
            for job, machine in zip(order, machines):
                own, (before, free) = instance.jobs[job], last.get(machine, (None, 0))
                if own.processing[machine]:
                    setup = instance.setup_time(machine, before, job) if instance.problem != "cost" else 0
                    ends[own.name] = max(own.release, free + setup) + own.processing[machine]
                    last[machine] = job, ends[own.name]
            found += [(ends, machines)] * (len(ends) == len(order))
    return found


def with_objective(model, expression, sense=pyo.minimize):
    next(model.component_data_objects(pyo.Objective)).deactivate()
    model.mine = pyo.Objective(expr=expression, sense=sense)
    return model


def solved(model, instance, solver="highs", **settings):
    result = ms.solve_model(model, solver=solver, threads=1, **settings)
    checked = ms.check(instance, result)
    assert (checked.violations, checked.objective) == ([], result.details["own_objective"])
    assert pyo.value(model.mine) == pytest.approx(result.objective)
    for row in result.schedule:
        assert pyo.value(model.job_start[row["job"]]) == pytest.approx(row["start"], abs=1e-5)
        assert pyo.value(model.job_end[row["job"]]) == pytest.approx(row["end"], abs=1e-5)
        assert "machine" not in row or pyo.value(model.runs_on[row["job"], row["machine"]]) == 1
    return result


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["tran", "vallada", "cost"])
@pytest.mark.parametrize("seed", range(2))
def test_total_completion_time(seed, method, solver):
    instance = ms.generate("cost", jobs=4, machines=2, seed=seed) if method == "cost" else makespan(seed)
    model = ms.build_model(instance, None if method == "cost" else method)
    result = solved(with_objective(model, sum(model.job_end.values())), instance, solver)
    best = min(sum(ends.values()) for ends, _ in all_schedules(instance))
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        pytest.approx(best),
        result.objective,
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "rules", [("breaks", "release"), ("families", "uses", "after"), ("no pause", "crew")]
)
def test_total_completion_time_in_a_shop(rules, solver):
    instance = shops.instance_with(3, rules, objective="setup")
    model = ms.build_model(instance)
    result = solved(with_objective(model, sum(model.job_end.values())), instance, solver)
    best = shops.optimum(ms.read(instance, objective="flow")) + sum(job.release for job in instance.jobs)
    assert (result.status, result.objective, result.details["levels"][0]["bound"]) == ("optimal", best, None)


@pytest.mark.parametrize("solver", SOLVERS)
def test_weighted_tardiness_in_variables_of_ones_own(solver):
    instance = makespan(2)
    model, weights = ms.build_model(instance, "vallada"), dict(zip(instance.job_index, (1, 0.5, 3, 1 / 3)))
    model.tardy = pyo.Var(model.jobs, domain=pyo.NonNegativeReals)
    model.is_tardy = pyo.Constraint(model.jobs, rule=lambda m, j: m.tardy[j] >= m.job_end[j] - 40.25)
    result = solved(
        with_objective(model, sum(weights[j] * model.tardy[j] for j in weights)), instance, solver
    )
    best = min(sum(weights[j] * max(0, ends[j] - 40.25) for j in ends) for ends, _ in all_schedules(instance))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert model.tardy["J1"].ub is None


def test_a_maximum_with_a_warm_start_and_progress():
    instance, seen = makespan(0), []
    model = ms.build_model(instance, "tran")
    gain = 50 * sum(model.runs_on[job, "M1"] for job in model.jobs) - model.makespan
    start = ms.solve(instance, threads=1)
    result = solved(
        with_objective(model, gain, pyo.maximize), instance, warm_start=start, progress=seen.append
    )
    best = max(50 * machines.count(0) - max(ends.values()) for ends, machines in all_schedules(instance))
    assert (result.status, result.objective, seen[-1].bound, result.history[-1][1]) == (
        "optimal",
        best,
        best,
        best,
    )


def test_earliness_is_proven_far_past_our_horizon():
    instance = ms.read(
        {"problem": "makespan", "machines": ["A"], "jobs": [{"name": n, "processing": [4]} for n in "xy"]}
    )
    model = ms.build_model(instance)
    model.off = pyo.Var(model.jobs, domain=pyo.NonNegativeReals)
    model.early = pyo.Constraint(model.jobs, rule=lambda m, j: m.off[j] >= 100 - m.job_end[j])
    model.late = pyo.Constraint(model.jobs, rule=lambda m, j: m.off[j] >= m.job_end[j] - 100)
    result = solved(with_objective(model, sum(model.off.values())), instance)
    assert (result.status, result.objective) == ("optimal", 4)


def test_an_objective_that_gains_from_waiting_for_ever_is_never_optimal():
    instance = makespan(1)
    model = ms.build_model(instance)
    result = solved(with_objective(model, -model.job_end["J1"]), instance)
    assert (result.status, result.bound) == ("feasible", None) and "horizon" in result.notes[0]
    model = ms.build_model(instance, horizon=1000)
    assert solved(with_objective(model, -model.job_end["J1"]), instance).bound == -1000


@pytest.mark.parametrize(("problem", "method"), [("burn-in", "milp"), ("batch", "milp-sequence")])
def test_the_other_models_have_the_pieces(problem, method):
    instance = ms.generate(problem, jobs=4)
    model = ms.build_model(instance, method)
    total, sense = sum(model.job_end.values()), pyo.maximize if problem == "batch" else pyo.minimize
    result = solved(with_objective(model, total, sense), instance)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(sum(row["end"] for row in result.schedule)),
    )


def test_objectives_that_cannot_be_taken():
    model = ms.build_model(makespan(0))
    model.second = pyo.Objective(expr=model.makespan**2)
    with pytest.raises(ms.InputError, match="one active objective, but has objective, second"):
        ms.solve_model(model)
    model.objective.deactivate()
    with pytest.raises(ms.InputError, match="must be linear"):
        ms.solve_model(model)


@pytest.mark.parametrize("solver", ["scip", "cbc", "glpk", "gurobi", "cplex", "appsi_highs"])
def test_any_solver(solver):
    try:
        interface_of(solver)
    except ms.InputError as error:
        assert "is not installed" in str(error) and solver not in ("scip", "appsi_highs")
        pytest.skip(str(error))
    instance = makespan(3)
    best = min(max(ends.values()) for ends, _ in all_schedules(instance))
    for start in ("none", "search"):
        result = ms.solve(instance, "vallada", solver=solver, warm_start=start, threads=1)
        assert (result.status, result.objective, result.notes) == ("optimal", best, [])
    model = ms.build_model(instance)
    model.soon = pyo.Constraint(expr=model.makespan <= best - 0.5)
    assert ms.solve_model(model, solver=solver, threads=1).status == "infeasible"


def test_another_solver_keeps_the_time_limit_with_a_true_bound():
    instance = ms.generate("makespan", jobs=16, machines=3)
    result = ms.solve(instance, "vallada", solver="scip", time_limit=2, threads=1)
    assert result.status == "feasible" and result.bound <= ms.solve(instance, threads=1).objective


def test_a_solver_that_is_missing_or_unused_is_named():
    with pytest.raises(ms.InputError, match="no solver 'gurobbi'; did you mean 'gurobi'"):
        ms.solve(makespan(0), solver="gurobbi")
    with pytest.raises(ms.InputError, match="'baron' is not installed"):
        ms.solve(makespan(0), solver="baron")
    assert "scip had no effect" in ms.solve(makespan(0), "search", solver="scip", iterations=10).notes[-1]


@pytest.mark.parametrize("problem", ["makespan", "cost", "burn-in", "batch", "shop"])
def test_a_model_that_was_solved_through_pyomo_is_read(problem):
    instance = ms.generate(problem, jobs=4)
    model = ms.build_model(instance)
    with pytest.raises(ms.InputError, match="holds no solution"):
        ms.read_solution(model)
    pyo.SolverFactory("scip_direct").solve(model)
    checked = ms.read_solution(model)
    assert (checked.violations, checked.objective) == ([], ms.solve_model(model, threads=1).objective)


def test_a_changed_model_is_exported_with_room_for_its_lags(tmp_path):
    model = ms.build_model(makespan(0), "vallada")
    model.cooling = pyo.Constraint(expr=model.job_start["J2"] >= model.job_end["J3"] + 5000)
    ms.export_model(with_objective(model, sum(model.job_end.values())), tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.setOptionValue("mip_rel_gap", 0)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(ms.solve_model(model, threads=1).objective)
