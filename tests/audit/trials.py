"""One trial for each problem and seed: an instance, its truth, and a few calls on it and its transforms."""

import random
from fractions import Fraction
from typing import NamedTuple

import milp_sched as ms
from tests.audit import drawn, planted
from tests.audit.judge import MODELS, UNKNOWN, Call, ask, bound_calls, judge, solve_calls
from tests.audit.transforms import TRANSFORMS
from tests.batch import truth as batch_truth
from tests.burn_in import truth as burn_in_truth
from tests.cost import truth as cost_truth
from tests.makespan import truth as makespan_truth
from tests.shop import order_truth

TRUTHS = {
    "makespan": makespan_truth,
    "cost": cost_truth,
    "burn-in": burn_in_truth,
    "batch": batch_truth,
    "shop": order_truth,
}
PROBLEMS = tuple(TRUTHS)
TINY_JOBS = {"makespan": (2, 6), "cost": (2, 5), "burn-in": (2, 5), "batch": (2, 4), "shop": (2, 4)}
SIZES = ("tiny", "middling", "tiny", "planted", "tiny", "middling", "tiny", "tiny", "middling", "planted")
SECONDS = {"tiny": 0.15, "middling": 0.12, "planted": 0.25}
"""The limit of a call. A run that is stopped must give a true bound all the same."""
MOST_MODEL_JOBS = 25
"""With more, building a paper's model takes all of the limit."""


class Case(NamedTuple):
    size: str
    data: dict
    optimum: Fraction | str | None


def make_case(problem, seed, size=None):
    rng, size = random.Random(f"{problem} {seed}"), size or SIZES[seed % len(SIZES)]
    if size == "planted":
        made = planted.plant(rng, problem, rng.choice(list(planted.SHAPES[problem])))
        return Case(size, made.data, made.optimum)
    jobs = rng.randint(*TINY_JOBS[problem]) if size == "tiny" else rng.randint(15, 25)
    data = drawn.readable(lambda: drawn.MAKERS[problem](rng, jobs))
    return Case(size, data, TRUTHS[problem].exact_optimum(ms.read(data)) if size == "tiny" else UNKNOWN)


def transformed(rng, data):
    """One of the transforms that the format allows, by preference a change of scale."""
    order = sorted(TRANSFORMS, key=lambda name: rng.random() * (1 if "million" in name else 2))
    return next(filter(None, (TRANSFORMS[name](rng, data) for name in order)))


def choose_calls(rng, case):
    """`exact` on the instance as it is, and other calls that may each get a transform of it."""
    problem, jobs = case.data["problem"], len(case.data["jobs"])
    proofs, models = solve_calls("exact", "exact", "auto"), solve_calls(*MODELS[problem])
    bounds = bound_calls(problem)
    if case.size == "tiny":
        others = [*rng.sample(models, 2), rng.choice(bounds), rng.choice(proofs), Call("bound", "lp")]
    else:
        pools = [proofs, proofs, bounds, bounds, *[models] * (jobs <= MOST_MODEL_JOBS)]
        others = [rng.choice(rng.choice(pools))]
    if case.size == "middling":
        # With no good schedule at hand to contradict it, a solver's wrong "infeasible" goes unchallenged.
        others.append(Call("solve", "exact", "highs", "none"))
    return rng.choice(solve_calls("exact")), others


def run_trial(problem, seed, size=None, patience=1):
    """The case and its judged answers. `patience` multiplies the time limits."""
    case, rng = make_case(problem, seed, size), random.Random(f"calls {problem} {seed}")
    seconds = patience * SECONDS[case.size]
    first, others = choose_calls(rng, case)
    forms = [(case.data, 1), transformed(rng, case.data)]
    answers = [ask(first._replace(seconds=seconds), case.data)]
    for turn, call in enumerate(others, 1):
        answers.append(ask(call._replace(seconds=seconds), *forms[turn % 2]))
    if case.optimum is UNKNOWN:
        answers.append(ask(Call("solve", "search", seconds=seconds / 4), case.data))
    return case, judge(answers, case.optimum)
