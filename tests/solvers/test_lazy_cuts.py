"""Lazy cuts give the optimum of the model that has them all, and `relax` gives the LP as it is."""

import networkx as nx
import pyomo.environ as pyo
import pytest

import milp_sched as ms
from tests.makespan.truth import optimum
from tests.solvers.variants import MODELS, apart, parted, small, with_rows

both_solvers = pytest.mark.parametrize("solver", ["highs", "cpsat"])


def subtours(model):
    arcs = [(j, k) for (_, j, k), arc in model.follows.items() if j and k and arc.value > 0.5]
    for cycle in nx.simple_cycles(nx.DiGraph(arcs)):
        yield (
            sum(arc for (_, j, k), arc in model.follows.items() if j in cycle and k in cycle)
            <= len(cycle) - 1
        )


@both_solvers
@pytest.mark.parametrize("start", [None, "none"])
@pytest.mark.parametrize("seed", range(4))
def test_subtour_cuts_replace_the_ordering_rows(seed, start, solver):
    instance = ms.generate("makespan", jobs=7, machines=1 + seed % 2, seed=seed)
    model = ms.build_model(instance, "tran")
    model.in_order.deactivate()
    rows = len(list(model.component_data_objects(pyo.Constraint)))
    result = ms.solve_model(model, solver=solver, cuts=subtours, warm_start=start, threads=1)
    assert (result.status, result.objective, result.notes) == ("optimal", optimum(instance), [])
    assert "plain_bound" not in result.stats and not list(subtours(model))
    assert len(list(model.component_data_objects(pyo.Constraint))) == rows


@both_solvers
@pytest.mark.parametrize(("problem", "method"), MODELS)
def test_a_lazy_rule_gives_the_optimum_of_enumeration(problem, method, solver):
    pair, best = parted(problem, 1)
    model = ms.build_model(small(problem, 1), method)
    result = ms.solve_model(model, solver=solver, cuts=lambda m: apart(m, pair), warm_start="none", threads=1)
    assert (result.status, result.objective) == ("optimal", best)


def in_line(*times):
    jobs = [{"name": name, "processing": [time]} for name, time in zip("ABC", times)]
    return ms.build_model({"problem": "makespan", "machines": ["M"], "jobs": jobs})


@both_solvers
@pytest.mark.parametrize("start", [None, "none", {"M": ["A", "B"]}])
def test_a_cut_may_need_a_finer_grid_and_a_longer_horizon(solver, start):
    def cools(model):
        return model.job_start["A"] >= model.job_end["B"] + 1000.25

    result = ms.solve_model(in_line(3, 4), solver=solver, cuts=cools, warm_start=start, threads=1)
    assert (result.status, result.objective, result.stats["cuts"]) == ("optimal", 1007.25, 1)


@both_solvers
def test_cuts_may_leave_nothing_and_are_gone_afterwards(solver):
    model = in_line(3, 4)
    result = ms.solve_model(model, solver=solver, cuts=lambda m: [m.makespan <= 6], threads=1)
    assert result.status == "infeasible"
    assert ms.solve_model(model, solver=solver, threads=1).objective == 7


@both_solvers
@pytest.mark.parametrize(
    ("separate", "error", "message"),
    [
        (lambda m: m.makespan.value <= 1, ms.InputError, "not in their values"),
        (lambda m: [m.makespan**2 <= 1], ms.InputError, "must be linear"),
        (lambda m: 1 / 0, ZeroDivisionError, "zero"),
        ([], ms.InputError, "must be a function"),
    ],
)
def test_a_faulty_function_is_reported(separate, error, message, solver):
    with pytest.raises(error, match=message):
        ms.solve_model(in_line(3, 4), solver=solver, cuts=separate, threads=1)


def lp_by_scip(model):
    twin = model.clone()
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(twin)
    pyo.TransformationFactory("contrib.deactivate_trivial_constraints").apply_to(twin)
    pyo.SolverFactory("scip_direct").solve(twin)
    return pyo.value(next(twin.component_data_objects(pyo.Objective, active=True)))


@pytest.mark.parametrize(("problem", "method"), MODELS)
@pytest.mark.parametrize("seed", range(2))
def test_relax_gives_the_lp_value_on_the_safe_side(problem, method, seed):
    pair, best = parted(problem, seed)
    model = ms.build_model(small(problem, seed), method)
    with_rows(model, apart(model, pair))
    value = lp_by_scip(model)
    result = ms.solve_model(model, relax=True, solver=("highs", "cpsat")[seed])
    objective = next(model.component_data_objects(pyo.Objective))
    assert (result.status, result.objective, result.schedule) == ("unknown", None, [])
    assert result.bound == pytest.approx(value, rel=1e-6, abs=1e-6) and pyo.value(objective) == pytest.approx(
        value
    )
    assert objective.sense * result.bound <= objective.sense * min(
        best, result.stats["lp_value"], key=lambda v: objective.sense * v
    )


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_the_slopes_and_own_variables_need_no_bounds(sense):
    def relaxed(limit):
        model = ms.build_model(small("makespan", 0))
        model.objective.deactivate()
        model.worst = pyo.Var()
        model.above = pyo.Constraint(expr=model.worst >= model.makespan + limit)
        model.mine = pyo.Objective(expr=3 * sense * model.worst, sense=sense)
        return model, ms.solve_model(model, relax=True)

    (model, result), (_, shifted) = relaxed(1), relaxed(2)
    assert result.stats["lp_value"] == pytest.approx(lp_by_scip(model)) and result.stats["lp_value"] % 1
    assert result.bound == pytest.approx(result.stats["lp_value"])
    assert shifted.bound - result.bound == pytest.approx(3 * sense)
    assert abs(model.dual[model.above]) == abs(result.details["duals"]["above"]) == pytest.approx(3)
    assert any(0.01 < arc.value < 0.99 for arc in model.follows.values()) and model.worst.ub is None


def test_relax_claims_nothing_that_only_our_horizon_makes_true():
    model = in_line(1, 2)
    model.rule = pyo.Constraint(
        expr=model.end["A"] >= 10_000 * model.end["B"] + 10_000 * model.makespan / 2e4
    )
    model.late = pyo.Constraint(expr=model.end["B"] >= 2)
    result = ms.solve_model(model, relax=True)
    assert result.status == "unknown" and result.bound <= 40_000 and "horizon" in result.notes[0]
    model = in_line(1, 2)
    model.never = pyo.Constraint(expr=model.makespan <= 2)
    assert ms.solve_model(model, relax=True).status == "infeasible"


def test_relax_separates_fractional_solutions():
    model = ms.build_model(small("makespan", 0))
    rows = [model.runs_on[job, "M1"] == 1 for job in model.jobs]
    loose = ms.solve_model(model, relax=True).bound
    lazy = ms.solve_model(model, relax=True, cuts=lambda _: rows).bound
    assert loose < lazy == pytest.approx(lp_by_scip(with_rows(model, rows)))
