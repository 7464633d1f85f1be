"""Runs every method of one problem at sizes that reach each kernel, and prints what went wrong as JSON."""

import importlib
import json
import pkgutil
import random
import sys
import traceback
from functools import partial
from itertools import product

from numba.core.dispatcher import Dispatcher

import milp_sched as ms
from tests.audit import planted
from tests.audit.judge import BOUNDS, MODELS, REFUSALS
from tests.audit.trials import make_case

HEURISTICS = {
    "makespan": ("search", "sgvns", "evns", "vns", "resequence"),
    "cost": ("search", "ea"),
    "burn-in": ("search", "pbsa"),
    "batch": ("search", "vns", "pso", "cuckoo", "ga-keys", "ga-batches", "tabu", "nstb"),
    "shop": ("search",),
}
GENERATED = {
    "makespan": [
        {"jobs": 9, "machines": 4},
        {"jobs": 20, "machines": 4},
        {"jobs": 40, "machines": 4},
        {"family": "alike", "jobs": 22, "machines": 3, "releases": 0.3},
    ],
    "cost": [
        {"jobs": 24, "machines": 4, "seed": 23},
        {"jobs": 510, "machines": 4},
        {"family": "tardiness", "jobs": 16, "machines": 2},
    ],
    "burn-in": [{"jobs": 10, "machines": 3}, {"jobs": 26, "machines": 3}],
    "batch": [{"jobs": 6, "periods": 12, "category": category} for category in (2, 3, 4)],
    "shop": [
        {"jobs": 10, "machines": 3, "seed": 1},
        {"jobs": 12, "linked": True},
        {"family": "single", "jobs": 13},
        {"family": "rated", "jobs": 16, "reach": 0.8},
        {"family": "machine-shop", "jobs": 4},
    ],
}
"""Between them, these reach the kernels that only a proof with branching or a large instance needs."""
SHARED = {"shop": ("timed",)}
PROOF_SECONDS = (1, 5, 25)


def calls(problem):
    """Every method briefly, then ever longer proofs until no kernel is left out."""
    rng = random.Random(0)
    generated = [ms.generate(problem, **sizes) for sizes in GENERATED[problem]]
    if problem == "shop":  # only the makespan on routes with no calendar has a tabu search
        generated.append(ms.read(generated[-1].to_dict() | {"breaks": [], "objective": "makespan"}))
    tiny = [make_case(problem, seed, "tiny").data for seed in range(4)]
    shapes = planted.SHAPES[problem].items()
    plants = [planted.plant(rng, problem, shape, sizes[0]).data for shape, (sizes, _) in shapes]
    for instance in map(ms.read, [ms.generate(problem, jobs=1), *tiny, *plants, *generated]):
        models = MODELS[problem] if len(instance.jobs) < 6 else ()
        for method in ("exact", "auto", *HEURISTICS[problem], *models):
            yield partial(ms.solve, instance, method, time_limit=0.1)
        for method in BOUNDS[problem]:
            if models or method != "lp":
                yield partial(ms.bound, instance, method, time_limit=0.1)
    for seconds, instance in product(PROOF_SECONDS, generated):
        if seconds > PROOF_SECONDS[0] and len(instance.jobs) > 100:
            continue
        if seconds == PROOF_SECONDS[0] or any(".solvers." in name for name in idle_kernels(problem)):
            yield partial(ms.solve, instance, "exact", time_limit=seconds, iterations=0)
        if any(idle_kernels(problem)):
            yield partial(ms.solve, instance, "auto", time_limit=seconds / 2)
        for method in HEURISTICS[problem]:
            if any(".heuristics." in name for name in idle_kernels(problem)):
                yield partial(ms.solve, instance, method, time_limit=seconds / 5)


def errors(problem):
    for call in calls(problem):
        try:
            result = call(threads=1)
        except Exception as error:
            if not any(words in str(error) for words in REFUSALS):
                yield f"{call}: {traceback.format_exc()}"
        else:
            yield from (
                f"{call}: {note}" for note in result.notes if "contradicts" in note or "IndexError" in note
            )


def idle_kernels(problem):
    """The problem's kernels that nothing has called."""
    for found in pkgutil.walk_packages(ms.__path__, "milp_sched."):
        if {problem.replace("-", "_"), *SHARED.get(problem, ())} & set(found.name.split(".")):
            for name, value in vars(importlib.import_module(found.name)).items():
                own = isinstance(value, Dispatcher) and value.py_func.__module__ == found.name
                if own and not value.targetoptions.get("no_cpython_wrapper") and not value.signatures:
                    yield f"{found.name}.{name}"


if __name__ == "__main__":
    print(json.dumps({"errors": list(errors(sys.argv[1])), "idle": list(idle_kernels(sys.argv[1]))}))
