"""From `--method`, `--param` and `--grid` to the variants of a campaign: methods with all their settings."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from milp_sched.bench.foreign import is_foreign, load_function, params_of
from milp_sched.bench.limits import normal_limit
from milp_sched.engine.methods import get_catalogue
from milp_sched.engine.solve import Options, starter_of
from milp_sched.errors import InputError, suggest
from milp_sched.io.text import read_bytes
from milp_sched.params import Param, resolve_params
from milp_sched.problems import PROBLEMS

SETTINGS = ("solver", "warm-start", "time-limit", "iterations", "gap")
"""What `--grid` and `--method` take beside a method's parameters."""


@dataclass(frozen=True)
class Variant:
    """All that decides a run but its instance and seed.

    Attributes:
        method: A method's name, or a user's "package.module:function".
        solver: The solver for MILPs, or None for the default.
        warm_start: A heuristic's name, a file, "none", or None for the default.
        time_limit: Seconds, "vallada:T" or "per-job:F".
        iterations: The iterations after which a heuristic stops, if there is such a limit.
        gap: The proven gap at which the run stops, where 0.01 is 1%.
        threads: The threads of one run.
        params: The parameters that were given for the method and its warm start.
        warm_start_digest: A digest of the warm start, if that is a file.
    """

    method: str
    solver: str | None
    warm_start: str | None
    time_limit: str
    iterations: int | None
    gap: float
    threads: int
    params: dict[str, Any]
    warm_start_digest: str | None = None


@dataclass(frozen=True)
class Design:
    """The methods and settings that the user asked for, before they are expanded into variants.

    Attributes:
        methods: Each as "NAME", "package.module:function", or either with ":KEY=VALUE,...".
        common: The settings and parameters that all methods share. It must have "time-limit".
        grid: The values to try for each setting or parameter, in every combination.
        threads: The threads of one run.
    """

    methods: Sequence[str]
    common: Mapping[str, Any]
    grid: Mapping[str, Sequence[str]]
    threads: int = 1


def expand(design: Design, problems: Sequence[str]) -> dict[str, dict[str, Variant]]:
    """By problem and label. A method or a parameter applies wherever it exists, and must exist somewhere."""
    variants: dict[str, dict[str, Variant]] = {problem: {} for problem in problems}
    known = set(SETTINGS)
    for text in design.methods:
        name, own = _parse_method(text)
        having = [
            problem for problem in problems if is_foreign(name) or name in get_catalogue(problem).methods
        ]
        if not having:
            names = [name for problem in problems for name in get_catalogue(problem).methods]
            raise InputError(f"there is no {' or '.join(problems)} method {name!r}; {suggest(name, names)}")
        for problem in having:
            for label, variant, keys in _combinations(design, problem, name, own):
                variants[problem][label] = variant
                known.update(keys)
    for key in (*design.common, *design.grid):
        if key not in known:
            raise InputError(f"no chosen method has a parameter {key!r}; {suggest(key, sorted(known))}")
    return variants


def setting_name(key: str) -> str:
    """Settings may be spelt with `_` or `-`."""
    dashed = key.strip().replace("_", "-")
    return dashed if dashed in SETTINGS else key.strip()


def _parse_method(text: str) -> tuple[str, dict[str, str]]:
    name, _, rest = text.partition(":")
    function, _, settings = rest.partition(":")
    if function.replace(".", "_").isidentifier() and not any(
        name in get_catalogue(own).methods for own in PROBLEMS
    ):
        name, rest = f"{name}:{function}", settings
        load_function(name)
    pairs = [pair.partition("=") for pair in rest.split(",") if pair]
    if not all(sign for _, sign, _ in pairs):
        raise InputError(f"{text!r} is not METHOD, METHOD:KEY=VALUE,KEY=VALUE or package.module:function")
    return name.strip(), {setting_name(key): value.strip() for key, _, value in pairs}


def _combinations(
    design: Design, problem: str, name: str, own: Mapping[str, str]
) -> Iterator[tuple[str, Variant, Iterable[str]]]:
    for values in product(*design.grid.values()):
        special = {**dict(zip(design.grid, values)), **own}
        given = {**design.common, **special}
        required = [key for key in own if key not in SETTINGS]
        known: Mapping[str, Any]
        if is_foreign(name):
            known = params = params_of(
                name, {key: given[key] for key in given if key not in SETTINGS}, required
            )
        else:
            known = _known_params(problem, name, given.get("warm-start"))
            chosen = {key: given[key] for key in given if key in known or key in required}
            params = {
                key: value for key, value in resolve_params(known, chosen, name).items() if key in chosen
            }
        shown = [f"{key}={special[key]}" for key in sorted(special) if key in known or key in SETTINGS]
        label = f"{name}:{','.join(shown)}" if shown else name
        yield label, _variant(name, given, params, design.threads), known


def _known_params(problem: str, name: str, warm_start: str | None) -> dict[str, Param]:
    catalogue = get_catalogue(problem)
    method = catalogue.methods[name]
    starter = None if _is_file(warm_start) else starter_of(catalogue, method, name, warm_start)
    return {**(starter.params if starter else {}), **method.params}


def _is_file(warm_start: str | None) -> bool:
    return warm_start is not None and bool(os.path.splitext(warm_start)[1]) and os.path.isfile(warm_start)


def _variant(name: str, given: Mapping[str, Any], params: dict[str, Any], threads: int) -> Variant:
    checked = Options(
        solver=given.get("solver"),
        gap=given.get("gap", 0.0),
        iterations=given.get("iterations"),
        threads=threads,
    )
    start = given.get("warm-start")
    digest = hashlib.sha256(read_bytes(str(start))).hexdigest() if _is_file(start) else None
    limit = normal_limit(str(given["time-limit"]))
    return Variant(
        name, checked.solver, start, limit, checked.iterations, checked.gap, threads, params, digest
    )
