"""A changed model is solved as changed: off the instance's steps, and past its horizon."""

import random
from fractions import Fraction
from itertools import pairwise, permutations, product

import pyomo.environ as pyo
import pytest

import milp_sched as ms

both_solvers = pytest.mark.parametrize("solver", ["highs", "cpsat"])
OWN_KEYS = {
    "makespan": ({}, {}),
    "cost": ({}, {"due": 9, "waiting_cost": 0, "late_cost": 2}),
    "burn-in": ({"days": 1, "capacity": 400.125, "ratio": [1]}, {"quantity": 1, "levels": [1]}),
}


def instance_of(problem, times):
    top, each = OWN_KEYS[problem]
    jobs = [{"name": str(job), "processing": row, **each} for job, row in enumerate(times)]
    return ms.read({"problem": problem, "machines": list("MN"[: len(times[0])]), "jobs": jobs, **top})


def solve(model, **settings):
    return ms.solve_model(model, threads=1, **settings)


def by_enumeration(problem, times, lags):
    """Each lag (a, b, length) asks that b ends at least `length` after a ends, or after 0 if a is None."""
    jobs, values = range(len(times)), []
    for machine, order in product(product(range(len(times[0])), repeat=len(times)), permutations(jobs)):
        lines = [[None, *(job for job in order if machine[job] == line)] for line in set(machine)]
        arcs = lags + [(a, b, times[b][machine[b]]) for line in lines for a, b in pairwise(line)]
        end = dict.fromkeys([None, *jobs], Fraction(0))
        for a, b, length in arcs * (len(times) + 1):
            end[b] = max(end[b], end[a] + length)
        if all(end[b] >= end[a] + length for a, b, length in arcs):
            lateness = sum(2 * max(0, end[job] - 9) for job in jobs)
            values.append(lateness if problem == "cost" else max(end.values()))
    return min(values, default=None)


@both_solvers
@pytest.mark.parametrize("problem", OWN_KEYS)
@pytest.mark.parametrize("seed", range(10))
def test_lags_agree_with_enumeration(problem, solver, seed):
    rng, machines = random.Random(seed), 1 if problem == "burn-in" else 2
    times = [[rng.randint(1, 6) for _ in range(machines)] for _ in range(4)]
    lengths = (-3, Fraction(1, 2), Fraction(21, 8), 40, Fraction(7_000_001, 10**6))
    lags = [(*rng.sample(range(4), 2), rng.choice(lengths)) for _ in range(3)]
    lags.append((None, rng.randrange(4), rng.choice(lengths)))
    model = ms.build_model(instance_of(problem, times))
    end = {job: model.end[0, job] if problem == "burn-in" else model.end[str(job)] for job in range(4)}
    model.lags = pyo.ConstraintList()
    for a, b, length in lags:
        model.lags.add(end[b] >= end.get(a, 0) + float(length))
    result, best = (
        solve(model.clone() if seed % 2 else model, solver=solver),
        by_enumeration(problem, times, lags),
    )
    assert (result.status, result.objective) == (
        ("infeasible", None) if best is None else ("optimal", float(best))
    )


@both_solvers
def test_an_edit_of_a_built_row_or_bound_or_expression_counts(solver):
    def edit_row(model):
        model.end_within_makespan["0"].set_value(model.end["0"] >= model.end["1"] + 9.25)
        model.last = pyo.Constraint(expr=model.end["0"] <= model.makespan)

    for edit in (
        edit_row,
        lambda model: model.end["0"].setlb(11.25),
        lambda model: model.end["0"].fix(11.25),
    ):
        edit(model := ms.build_model(instance_of("makespan", [[1], [2]])))
        result = solve(model, solver=solver)
        assert (result.status, result.objective, result.notes) == ("optimal", 11.25, [])


def test_a_capacity_between_the_steps_is_used():
    model = ms.build_model(instance_of("burn-in", [[1], [2]]))
    model.late = pyo.Constraint(expr=model.end[0, 0] >= 400.125)
    assert solve(model).objective == 400.125
    model.late.set_value(model.end[0, 0] >= 400.126)
    assert solve(model).status == "infeasible"


@pytest.mark.parametrize("problem", ["makespan", "cost"])
def test_any_linear_rule_is_solved_to_a_stated_tolerance(problem):
    """Job 1 ends at 2, and job 0 at 100 / 3."""
    model = ms.build_model(instance_of(problem, [[1], [2]]))
    model.rule = pyo.Constraint(expr=3 * model.end["0"] >= 50 * model.end["1"])
    result = solve(model)
    assert result.objective == pytest.approx(
        100 / 3 if problem == "makespan" else 2 * (100 / 3 - 9), abs=1e-6
    )
    assert result.status == "optimal" and "no common step" in result.notes[0]
    with pytest.raises(ms.InputError, match="highs"):
        solve(model, solver="cpsat")


def test_our_own_horizon_never_makes_a_model_infeasible():
    def with_rule(**settings):
        model = ms.build_model(instance_of("makespan", [[1], [2]]), **settings)
        model.rule = pyo.Constraint(expr=model.end["0"] >= 10_000 * model.end["1"])
        return model

    result = solve(with_rule())
    assert result.status == "unknown" and result.bound <= 20_000 and "not searched" in result.notes[-1]
    assert solve(with_rule(horizon=30_000)).objective == 20_000
    result = solve(with_rule(horizon=50))
    assert result.status == "infeasible" and "end by 50" in result.notes[0]
    model = with_rule()
    model.never = pyo.Constraint(expr=model.assigned["M", "0"] == 0)
    assert solve(model).status == "infeasible"


@both_solvers
def test_a_rule_that_lifts_only_the_objective_is_named(solver):
    model = ms.build_model(instance_of("cost", [[1], [2]]))
    model.lateness["0"].setlb(5)
    result = solve(model, solver=solver)
    assert (result.status, result.objective) == ("optimal", 10) and "own cost is 0" in result.notes[0]


def test_a_model_with_every_binary_fixed_is_timed():
    model = ms.build_model(instance_of("makespan", [[1], [2]]))
    for arc, variable in model.follows.items():
        variable.fix(int(arc[1:] in (("", "1"), ("1", "0"), ("0", ""))))
    result = solve(model)
    assert (result.status, result.objective) == ("optimal", 3)


def waiting(*jobs):
    jobs = [{"name": name, "waiting_cost": 1, **job} for name, job in zip("ABC", jobs)]
    return ms.build_model({"problem": "cost", "machines": ["M"], "jobs": jobs})


def optimum_of(model, solver):
    result = solve(model, solver=solver)
    assert result.status == "optimal" and not result.notes
    return result.objective


@both_solvers
def test_fixed_variables_bring_no_float_noise(solver):
    model = ms.build_model(instance_of("makespan", [[100.1], [0.2]]))
    model.follows["M", "0", "1"].fix(1)
    assert optimum_of(model, solver) == 100.3 and model.follows["M", "0", "1"].fixed
    model.range = pyo.Constraint(expr=(101 * model.follows["M", "0", "1"], model.end["0"], 200))
    assert optimum_of(model, solver) == 101.2

    model = waiting({"processing": [0.2], "release": 0.1}, {"processing": [3], "release": 1})
    for variable, value in ((model.start["A"], 0.1), (model.end["A"], 0.3), (model.assigned["A", "M", 1], 1)):
        variable.fix(value)
    model.assigned["A", "M", 2].fix(0)
    assert optimum_of(model, solver) == 0


@both_solvers
@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.end["A"] + 99.9 <= 100.1,
        lambda m: m.start["A"] + 100.1 == 100.2,
        lambda m: m.start["A"] >= 100.2 - 100.1,
        lambda m: m.start["A"] >= (100.2 - 100.1) * m.assigned["A", "M", 2],
    ],
)
def test_what_is_left_of_larger_constants_is_read_as_meant(rule, solver):
    model = waiting({"processing": [0.1]}, {"processing": [0.1], "waiting_cost": 10})
    model.rule = pyo.Constraint(rule=rule)
    assert solve(model, solver=solver).objective == 0.1
    model.start["A"].setlb(100.2 - 100.1)
    assert solve(model, solver=solver).bound == 0.1


def test_a_time_may_be_made_integer():
    model = ms.build_model(instance_of("makespan", [[1.5], [1.5]]))
    for end in model.end.values():
        end.domain = pyo.NonNegativeIntegers
    result = solve(model)
    assert (result.status, result.objective) == ("optimal", 4)


def test_a_domain_with_gaps_is_refused():
    model = ms.build_model(instance_of("makespan", [[3], [4]]))
    model.slot = pyo.Var(domain=pyo.RangeSet(0, 100, 25))
    model.rule = pyo.Constraint(expr=model.end["0"] == model.slot)
    with pytest.raises(ms.InputError, match="slot must be"):
        solve(model)


def test_a_model_without_the_problems_rules_says_so():
    model = ms.build_model(instance_of("makespan", [[3], [4]]))
    model.one_predecessor.deactivate()
    model.one_successor.deactivate()
    result = solve(model)
    assert result.status == "unknown" and "is not scheduled" in result.notes[-1]


def test_a_batch_rule_may_have_any_name():
    model = ms.build_model(ms.generate("batch", jobs=3, periods=6))
    model.define_count = pyo.Constraint(expr=sum(model.x.values()) == 1)
    assert len(solve(model).schedule) == 1
