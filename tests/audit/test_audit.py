"""The quick, seeded part of the audit. benchmarks/audit_proofs.py runs the same trials by the thousand."""

import random

import pytest

import milp_sched as ms
from tests.audit import planted
from tests.audit.judge import MODELS, Call, ask, bound_calls, complaints, judge, solve_calls
from tests.audit.transforms import TRANSFORMS
from tests.audit.trials import PROBLEMS, TRUTHS, make_case, run_trial

PROOFS = [
    # problem, shape, jobs, seed, solver, stats["proof"], a key that only this proof adds to the stats
    ("makespan", "subsets", 12, 3, "highs", "subsets", None),
    ("makespan", "families", 150, 7, "highs", "families", "milp_calls"),
    ("makespan", "families", 60, 2, "cpsat", "families", "milp_calls"),
    ("makespan", "paths", 30, 0, "highs", "paths", None),
    ("makespan", "arcs", 50, 6, "highs", "arcs", "nodes"),
    ("makespan", "arcs", 36, 0, "cpsat", "arcs", "milp_calls"),
    ("makespan", "releases", 36, 9, "highs", "runs", None),
    ("makespan", "releases", 36, 43, "cpsat", "arcs", "cuts"),
    ("cost", "subsets", 8, 0, "highs", None, None),
    ("cost", "waves", 30, 6, "highs", None, "pricing_rounds"),
    ("cost", "queue", 40, 5, "highs", None, "pricing_rounds"),
    ("burn-in", "subsets", 14, 11, "highs", None, None),
    ("burn-in", "compact", 60, 13, "highs", None, "compact_rounds"),
    ("burn-in", "compact", 30, 5, "cpsat", None, "compact_rounds"),
    ("batch", "windows", 90, 5, "highs", None, None),
    ("batch", "packing", 30, 25, "cpsat", None, None),
    ("batch", "chain", 60, 0, "highs", None, None),
    ("batch", "tree", 12, 1, "highs", None, None),
    ("batch", "linked", 20, 5, "highs", None, "variables"),
    ("shop", "due", 20, 0, "highs", "paths", None),
    ("shop", "shifts", 20, 0, "highs", "paths", None),
    ("shop", "mould", 6, 0, "highs", "cp", "cp_calls"),
]
"""These seeds give tame times, where a proof is due, and an optimum that the quick bound does not reach."""
SHAPES = [(problem, shape) for problem in PROBLEMS for shape in planted.SHAPES[problem]]


def by_problem(rows):
    return [pytest.param(*row, marks=pytest.mark.xdist_group(row[0])) for row in rows]


def seeded(seeds):
    return by_problem((problem, seed) for problem in PROBLEMS for seed in seeds)


@pytest.mark.parametrize(("problem", "shape", "jobs", "seed", "solver", "proof", "key"), by_problem(PROOFS))
def test_each_proof_method_proves_a_planted_optimum(problem, shape, jobs, seed, solver, proof, key):
    data, optimum, _ = planted.plant(random.Random(seed), problem, shape, jobs, "tame")
    calls = [Call("bound", "quick"), Call("solve", "exact", solver, "brief", seconds=120)]
    quick, answer = judge([ask(call, data) for call in calls], optimum)
    assert not complaints([quick, answer])
    assert not quick.proven
    assert (answer.result.status, answer.result.objective) == ("optimal", float(optimum))
    assert proof is None or answer.result.stats["proof"] == proof
    assert key is None or key in answer.result.stats


@pytest.mark.parametrize(("problem", "shape"), by_problem(SHAPES))
def test_no_claim_passes_a_plant_with_hard_numbers(problem, shape):
    rng, fewest = random.Random(shape), planted.SHAPES[problem][shape][0][0]
    for style, start in (("six decimals", "greedy"), ("near ties", "none")):
        data, optimum, schedule = planted.plant(rng, problem, shape, fewest, style)
        if schedule:
            verdict = ms.check(data, schedule)
            assert (verdict.valid, verdict.objective) == (True, float(optimum))
        assert not complaints(judge([ask(Call("solve", "exact", "highs", start, 0.3), data)], optimum))


@pytest.mark.parametrize(("problem", "seed"), seeded(range(2)))
def test_every_method_solver_and_start_agrees_with_brute_force(problem, seed):
    case = make_case(problem, seed, "tiny")
    calls = solve_calls("exact", "auto", *MODELS[problem]) + bound_calls(problem)
    answers = judge([ask(call._replace(seconds=0.5), case.data) for call in calls], case.optimum)
    assert not complaints(answers)


@pytest.mark.parametrize(("problem", "seed"), seeded(range(6)))
def test_a_transformed_instance_has_the_same_answer(problem, seed):
    case, rng = make_case(problem, seed, "tiny"), random.Random(seed)
    for data, factor in filter(None, (transform(rng, case.data) for transform in TRANSFORMS.values())):
        assert TRUTHS[problem].exact_optimum(ms.read(data)) == (case.optimum and case.optimum * factor)
        assert not complaints(judge([ask(Call("solve", "exact", seconds=1), data, factor)], case.optimum))


@pytest.mark.parametrize(("problem", "seed"), seeded(range(10, 25)))
def test_a_trial_draws_no_false_claim(problem, seed):
    _, answers = run_trial(problem, seed)
    assert not complaints(answers)
