"""Rounding noise in a changed model neither makes it infeasible nor hides that it is."""

import pyomo.environ as pyo
import pytest

import milp_sched as ms

SOLVERS = ["highs", "cpsat", "scip"]
EPOCH = 1_700_000_000


def two_jobs():
    """On one machine, with the makespan 0.5 in either order, and with the parameters 0.1, 0.2 and 0.3."""
    jobs = [{"name": "A", "processing": [0.2]}, {"name": "B", "processing": [0.3]}]
    model = ms.build_model({"problem": "makespan", "machines": ["M"], "jobs": jobs})
    model.p = pyo.Param([1, 2, 3], initialize={1: 0.1, 2: 0.2, 3: 0.3}, mutable=True)
    model.epoch = pyo.Param(initialize=EPOCH, mutable=True)
    model.rules = pyo.ConstraintList()
    return model


def parameters_alone(m, excess):
    m.rules.add(m.p[1] + m.p[2] + excess <= m.p[3])


def an_equation_of_parameters(m, excess):
    m.rules.add(m.p[1] + m.p[2] - m.p[3] == excess)


def large_parameters(m, excess):
    m.rules.add((m.epoch + m.p[2] + m.p[2] + excess) - (m.epoch + 0.1 + 0.3) <= 0)
    m.rules.add((m.epoch + m.p[2] + m.p[2]) - (m.epoch + 0.1 + 0.3) >= 0)
    m.rules.add(m.epoch + m.p[3] - m.epoch >= 0.3)


def a_variable_with_no_weight(m, excess):
    m.rules.add((m.p[1] - 0.1) * m.end["A"] + m.p[1] + m.p[2] + excess <= 0.3)


def fixed_binaries_in_a_product(m, excess):
    m.on = pyo.Var([1, 2], domain=pyo.Binary)
    m.on.fix(1)
    m.rules.add(m.on[1] * m.end["A"] <= 9)
    m.rules.add(0.1 * m.on[1] + (0.2 + excess) * m.on[2] <= 0.3)


def fixed_continuous_variables(m, excess):
    m.use = pyo.Var([1, 2])
    m.use[1].fix(0.1)
    m.use[2].fix(0.2 + excess)
    m.rules.add(m.use[1] + m.use[2] <= 0.3)


def binaries_fixed_as_a_solver_left_them(m, excess):
    for arc, variable in m.follows.items():
        chosen = arc[1:] in (("", "A"), ("A", "B"), ("B", ""))
        variable.fix(1 - 3e-7 - excess if chosen else 2e-7, skip_validation=True)


def bounds_that_cross(m, excess):
    m.share = pyo.Var(bounds=(0.1 + 0.2 + excess, 0.3))
    m.rules.add(3 * m.share + m.end["A"] >= 1)


def bounds_that_cross_on_no_step(m, excess):
    m.share = pyo.Var(bounds=(1 - 2 / 3 + excess, 1 / 3))
    m.rules.add(3 * m.share + m.end["A"] >= 1)


def a_range_that_crosses(m, excess):
    m.rules.add((m.p[1] + m.p[2] + excess, m.end["B"], m.p[3]))


def a_limit_between_timestamps(m, excess):
    m.rules.add(m.epoch + 0.4 + m.end["A"] + excess <= EPOCH + 0.6)


RULES = [
    parameters_alone,
    an_equation_of_parameters,
    large_parameters,
    a_variable_with_no_weight,
    fixed_binaries_in_a_product,
    fixed_continuous_variables,
    binaries_fixed_as_a_solver_left_them,
    bounds_that_cross,
    bounds_that_cross_on_no_step,
    a_range_that_crosses,
    a_limit_between_timestamps,
]
OFF_GRID = [bounds_that_cross, bounds_that_cross_on_no_step]


@pytest.mark.parametrize(
    ("rule", "solver"),
    [(rule, solver) for rule in RULES for solver in SOLVERS if not (solver == "cpsat" and rule in OFF_GRID)],
)
def test_noise_is_not_infeasibility(rule, solver):
    model = two_jobs()
    rule(model, excess=0)
    result = ms.solve_model(model, solver=solver, threads=1)
    assert (result.status, result.objective) == ("optimal", 0.5)
    assert all(row.active for row in model.component_data_objects(pyo.Constraint))


@pytest.mark.parametrize("rule", RULES)
def test_a_small_true_excess_is_infeasibility(rule):
    model = two_jobs()
    rule(model, excess=1e-4)
    assert ms.solve_model(model, threads=1).status == "infeasible"


def test_a_warm_start_meets_a_fixing_with_noise():
    model = two_jobs()
    model.end["B"].fix(0.1 + 0.2)
    result = ms.solve_model(model, threads=1)
    assert ms.solve_model(model, threads=1, warm_start=result).notes == []


@pytest.mark.parametrize(("earliest", "makespan"), [(0.9, 0.8), (0.900001, 0.800001)])
def test_a_delay_between_timestamps_is_exact_to_the_last_decimal(earliest, makespan):
    model = two_jobs()
    model.rules.add(model.epoch + 0.1 + model.end["A"] >= EPOCH + earliest)
    result = ms.solve_model(model, threads=1)
    assert (result.status, result.objective) == ("optimal", makespan)
