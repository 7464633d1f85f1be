"""The Pyomo models, as users build, change, solve and export them."""

import highspy
import pyomo.environ as pyo
import pytest

import milp_sched as ms
from tests.makespan.truth import optimum, tiny

both_models = pytest.mark.parametrize("method", ["tran", "vallada"])
both_solvers = pytest.mark.parametrize("solver", ["highs", "cpsat"])


@both_models
@both_solvers
@pytest.mark.parametrize("seed", range(12))
def test_models_match_brute_force(method, solver, seed):
    result = ms.solve(tiny(seed), method, solver=solver, warm_start="none", threads=1)
    assert (result.status, result.objective) == ("optimal", optimum(tiny(seed)))


@both_models
@both_solvers
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_poor_warm_start_is_loaded_whole_and_improved(method, solver, seed):
    instance = tiny(seed)
    fastest = [next(m for m, time in zip(instance.machines, job.processing) if time) for job in instance.jobs]
    start = [{"job": job.name, "machine": machine} for job, machine in zip(instance.jobs, fastest)]
    result = ms.solve(instance, method, solver=solver, warm_start=start, threads=1)
    assert result.stats["warm_started"]
    assert (result.status, result.objective) == ("optimal", optimum(instance))


@both_models
@both_solvers
def test_an_added_constraint_equals_a_barred_machine(method, solver):
    instance = tiny(0)
    free = ms.solve(instance)
    job, machine = free.schedule[0]["job"], free.schedule[0]["machine"]
    model = ms.build_model(instance, method)
    model.elsewhere = pyo.Constraint(expr=model.assigned[machine, job] == 0)
    data = instance.to_dict()
    data["jobs"][instance.job_index[job]]["processing"][instance.machine_index[machine]] = None
    result = ms.solve_model(model, solver=solver, warm_start=free, threads=1)
    assert (result.status, result.objective) == ("optimal", optimum(ms.read(data)))
    assert "warm start breaks the row elsewhere" in result.notes[0]
    assert pyo.value(model.makespan) == result.objective


def test_a_fixed_variable_outranks_the_warm_start():
    instance = tiny(0)
    free = ms.solve(instance)
    first = free.schedule[0]
    model = ms.build_model(instance)
    model.follows[first["machine"], "", first["job"]].fix(0)
    assert ms.solve_model(model, warm_start=free).schedule[0] != first


@both_solvers
def test_a_time_between_the_steps_is_honoured(solver):
    model = ms.build_model(tiny(0))
    model.late = pyo.Constraint(expr=model.end["J1"] >= 300.5)
    result = ms.solve_model(model, solver=solver)
    assert (result.status, result.objective) == ("optimal", 300.5)
    assert next(row["end"] for row in result.schedule if row["job"] == "J1") == 300.5


@both_solvers
def test_an_impossible_constraint_is_proven_so(solver):
    model = ms.build_model(tiny(0))
    model.early = pyo.Constraint(expr=model.makespan <= optimum(tiny(0)) - 1)
    assert ms.solve_model(model, solver=solver).status == "infeasible"


def test_changes_that_cannot_be_honoured_are_refused():
    model = ms.build_model(tiny(0))
    model.square = pyo.Constraint(expr=model.makespan**2 >= 1)
    with pytest.raises(ms.InputError, match="linear"):
        ms.solve_model(model)
    model.square.deactivate()
    model.objective.deactivate()
    with pytest.raises(ms.InputError, match="objective"):
        ms.solve_model(model)


@both_models
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(method, suffix, tmp_path):
    ms.export_model(tiny(1), tmp_path / f"model.{suffix}", method)
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(tiny(1)))


@pytest.mark.parametrize("method", ["auto", "search", "exact", "tran", "vallada"])
@pytest.mark.parametrize(("jobs", "machines"), [(1, 1), (1, 4), (2, 6), (5, 1)])
def test_odd_shapes_solve(method, jobs, machines):
    instance = ms.generate("makespan", "plant", jobs=jobs, machines=machines)
    assert ms.solve(instance, method, iterations=2000, threads=1).objective == optimum(instance)
