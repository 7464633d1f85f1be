"""Every exported file is solved to the right value by HiGHS and SCIP, and by CBC and GLPK where installed."""

import re
import shutil
import subprocess
from functools import cache

import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest

import milp_sched as ms
from tests.solvers import test_noise

MODELS = [
    ("makespan", "tran"),
    ("makespan", "vallada"),
    ("cost", "milp"),
    ("burn-in", "milp"),
    ("batch", "milp-sequence"),
    ("batch", "milp-start"),
    ("shop", "milp"),
]
both_formats = pytest.mark.parametrize("suffix", ["lp", "mps"])


def by_highs(path):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.setOptionValue("mip_rel_gap", 0)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def by_scip(path):
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.optimize()
    return solver.getObjVal()


def output_of(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def by_cbc(path):
    solution = path.with_suffix(".sol")
    log = output_of("cbc", path, "solve", "solution", solution)
    assert "###" not in log, "CBC's mark for a name or a line that it does not accept"
    return float(re.match(r"Optimal - objective value (\S+)", solution.read_text())[1])


def by_glpk(path):
    solution = path.with_suffix(".sol")
    output_of("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "--output", solution)
    return float(re.search(r"OPTIMAL\s+Objective:.* = (\S+)", solution.read_text())[1])


@pytest.fixture(params=[by_highs, by_scip, by_cbc, by_glpk])
def optimum_of_file(request, tmp_path):
    def solve(model, suffix):
        ms.export_model(model, tmp_path / f"model.{suffix}")
        return pytest.approx(request.param(tmp_path / f"model.{suffix}"), abs=1e-4)

    return solve


@cache
def solved(problem, method):
    without_setups = {"category": 2} if method == "milp-start" else {}
    model = ms.build_model(ms.generate(problem, jobs=3, **without_setups), method)
    return model, ms.solve_model(model, threads=1).objective


@both_formats
@pytest.mark.parametrize(("problem", "method"), MODELS)
def test_every_model_keeps_its_optimum(problem, method, suffix, optimum_of_file):
    model, optimum = solved(problem, method)
    is_negated = problem == "batch" and suffix == "mps"
    assert optimum != 0
    assert optimum_of_file(model, suffix) == (-optimum if is_negated else optimum)


@both_formats
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_constant_term_counts(sense, suffix, optimum_of_file):
    model = test_noise.two_jobs()
    model.objective.deactivate()
    weight = 1 if sense == pyo.minimize else -1
    model.own = pyo.Objective(expr=100.25 + weight * model.makespan, sense=sense)
    minimised = 100.75 if sense == pyo.minimize else -99.75
    assert optimum_of_file(model, suffix) == (minimised if suffix == "mps" else abs(minimised))


@both_formats
def test_awkward_names_and_bounds(suffix, optimum_of_file):
    model = test_noise.two_jobs()
    names = ["free", "bounds", "max", "st", "inflow", "nanny", "e1", "x", "7up", "long" * 60, "long" * 61]
    for name in names:
        model.add_component(name, pyo.Var(domain=pyo.Integers, bounds=(0.5, 2.5)))
    model.below = pyo.Var(bounds=(None, -1))
    model.whole = pyo.Var(domain=pyo.Integers)
    model.rules.add(model.whole >= -3.5)
    model.objective.expr += sum(map(model.component, names)) - model.below + model.whole
    assert optimum_of_file(model, suffix) == 0.5 + len(names) + 1 - 3
    assert model.x.bounds == (0.5, 2.5)


@both_formats
def test_noise_does_not_make_a_file_infeasible(suffix, optimum_of_file):
    model = test_noise.two_jobs()
    test_noise.parameters_alone(model, excess=0)
    test_noise.large_parameters(model, excess=0)
    test_noise.bounds_that_cross(model, excess=0)
    test_noise.binaries_fixed_as_a_solver_left_them(model, excess=0)
    assert optimum_of_file(model, suffix) == 0.5


@pytest.mark.parametrize("problem", ["batch", "makespan"])
def test_an_mps_file_has_only_standard_sections_and_names_a_negation(problem, tmp_path):
    ms.export_model(ms.generate(problem, jobs=3), tmp_path / "model.mps")
    lines = (tmp_path / "model.mps").read_text().splitlines()
    sections = [line.split()[0] for line in lines if line[0] not in " *"]
    assert sections == ["NAME", "ROWS", "COLUMNS", "RHS", "BOUNDS", "ENDATA"]
    assert ("negate the optimum" in lines[0]) == (problem == "batch")


def test_an_exported_model_still_maximises_and_is_read(tmp_path):
    instance = ms.generate("batch", jobs=3)
    model = ms.build_model(instance)
    ms.export_model(model, tmp_path / "model.mps")
    pyo.SolverFactory("scip_direct").solve(model)
    assert ms.read_solution(model).objective == pytest.approx(-by_highs(tmp_path / "model.mps"))
    assert "own_objective" not in ms.solve_model(model, threads=1).details
