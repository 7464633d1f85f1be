"""Takes imports and the loading of kernels out of the first timed run."""

from __future__ import annotations

import gc
import pkgutil
import sys
import time
from contextlib import suppress
from importlib import import_module

from milp_sched import api
from milp_sched.bench.foreign import is_foreign, load_function
from milp_sched.bench.task import Task
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import Options, run_method
from milp_sched.run.supervisor import work_left_behind

REHEARSAL_JOBS = (6, 24)
REHEARSAL_SECONDS = 0.2
_rehearsed: set[tuple[object, ...]] = set()


def warm_up(task: Task) -> None:
    """Once for each problem, method and back end. Whatever fails here is left for the run to report."""
    variant = task.variant
    start = None if variant.warm_start_digest else variant.warm_start
    key = (task.problem, variant.method, variant.solver, start)
    if key in _rehearsed:
        return
    _rehearsed.add(key)
    method = variant.method
    if is_foreign(method):
        with suppress(Exception):
            load_function(method)
        if "pyomo.environ" not in sys.modules:
            return
        # A user who imports Pyomo solves changed models, which use all that `auto` does.
        import_module("milp_sched.engine.changed")
        method = "auto"
    with suppress(Exception):
        _import_code(task.problem, method)
    with suppress(Exception):
        _load_cached_kernels()
    for jobs in REHEARSAL_JOBS:
        with suppress(Exception):
            instance = api.generate(task.problem, jobs=jobs)
            options = Options(time_limit=REHEARSAL_SECONDS, solver=variant.solver, threads=variant.threads)
            run_method(instance, method, options, start)
        falls_quiet(within=30)
    gc.collect()
    gc.freeze()  # the collection before each run need not visit the libraries


def falls_quiet(within: float) -> bool:
    """Wait for any method that has overstayed, and say whether all have ended."""
    until = time.monotonic() + within
    while work_left_behind() and time.monotonic() < until:
        time.sleep(0.02)
    return not work_left_behind()


def _import_code(problem: str, name: str) -> None:
    """A small rehearsal does not reach every module that a large instance needs."""
    catalogue = get_catalogue(problem)
    method = catalogue.methods[name]
    for entry in (method, catalogue.bounds["quick"]):
        entry.load()
    if method.kind == "heuristic":
        return
    catalogue.methods["search"].load()
    for folder in ("backends", "formulations", "tree", problem.replace("-", "_")):
        package = import_module(f"milp_sched.solvers.{folder}")
        for module in pkgutil.iter_modules(package.__path__):
            import_module(f"{package.__name__}.{module.name}")


def _load_cached_kernels() -> None:
    """A kernel is otherwise loaded at its first call, which a rehearsal may not reach."""
    from milp_sched.run.jit import load_cached

    modules = [module for name, module in list(sys.modules.items()) if name.startswith("milp_sched.")]
    for value in {id(value): value for module in modules for value in vars(module).values()}.values():
        load_cached(value)
