"""Random makespan instances: the benchmark families, alike machines, and a plant with every key.

Each generator returns an instance in JSON form, and the same seed gives the same instance. `GENERATORS` at
the end documents their parameters. One whose setups would be too many raises `InputError`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import Generator
from milp_sched.problems.format import FORMAT
from milp_sched.problems.setups import changeovers

MOST_SETUPS = 50_000_000
"""The most entries of all tables of setups together."""
PACES = (0.8, 1.0, 1.0, 1.2, 1.5)
"""The factors on the usual time from which proportional machines draw theirs."""
RABADI_RANGES = {
    "balanced": ((50, 100), (50, 100)),
    "processing": ((125, 175), (50, 100)),
    "setup": ((50, 100), (125, 175)),
}
"""By the dominant kind of time, the range of the processing times and that of the setups."""


def document(name: str, processing: NDArray[Any], **tables: Any) -> dict[str, Any]:
    """Return an instance in JSON form from times by job and machine, with the names J1, ... and M1, ..."""
    return {
        "format": FORMAT,
        "problem": "makespan",
        "name": name,
        "machines": [f"M{i + 1}" for i in range(processing.shape[1])],
        "jobs": [{"name": f"J{j + 1}", "processing": row} for j, row in enumerate(processing.tolist())],
        **tables,
    }


def _refuse_too_many(machines: int, size: int) -> None:
    if machines * size * size > MOST_SETUPS:
        raise InputError(f"{machines} matrices of {size} x {size} exceed the limit of {MOST_SETUPS:,} setups")


def _setups(rng: np.random.Generator, low: int, high: int, machines: int, size: int) -> NDArray[np.int64]:
    """Return a table for each machine, with setups from `low` to `high` and 0 on the diagonal."""
    _refuse_too_many(machines, size)
    return rng.integers(low, high + 1, (machines, size, size)) * (1 - np.eye(size, dtype=np.int64))


def vallada(seed: int, jobs: int, machines: int, max_setup: int) -> dict[str, Any]:
    """Return an instance like those of Vallada and Ruiz (2011)."""
    rng = np.random.default_rng(seed)
    setup = _setups(rng, 1, max_setup, machines, jobs)
    processing = rng.integers(1, 100, (jobs, machines))
    return document(f"vallada-{jobs}x{machines}-{max_setup}-{seed}", processing, setup=setup)


def rabadi(seed: int, jobs: int, machines: int, dominant: str) -> dict[str, Any]:
    """Return an instance like those of Rabadi, Moraga and Al-Salem (2006)."""
    rng = np.random.default_rng(seed)
    (shortest, longest), (low, high) = RABADI_RANGES[dominant]
    setup = _setups(rng, low, high, machines, jobs)
    processing = rng.integers(shortest, longest + 1, (jobs, machines))
    first = rng.integers(low, high + 1, (machines, jobs))
    return document(f"rabadi-{dominant}-{jobs}x{machines}-{seed}", processing, setup=setup, first_setup=first)


def alike(
    seed: int, jobs: int, machines: int, families: int, speeds: bool, barred: float, releases: float
) -> dict[str, Any]:
    """Return an instance with identical or proportional machines, and one table of changeovers."""
    rng = np.random.default_rng(seed)
    size = families or jobs
    _refuse_too_many(1, size)
    family = rng.integers(size, size=jobs) if families else np.arange(jobs)
    pace = rng.choice(PACES, machines) if speeds else np.ones(machines)
    processing = np.rint(rng.integers(20, 161, (jobs, 1)) * pace).astype(np.int64)
    data = document(f"alike-{jobs}x{machines}-{seed}", processing, setup=changeovers(rng, size))
    allowed = rng.random((size, machines)) >= barred
    allowed[np.arange(size), rng.integers(machines, size=size)] = True
    latest = max(1, int(processing.mean(axis=1).sum() * 0.9 / machines))
    for job, own in zip(data["jobs"], family.tolist()):
        job["processing"] = [time if may else None for time, may in zip(job["processing"], allowed[own])]
        if rng.random() < releases:
            job["release"] = int(rng.integers(latest))
        if families:
            job["family"] = f"F{own + 1}"
    return {**data, "families": [f"F{f + 1}" for f in range(families)]} if families else data


def plain(
    seed: int, jobs: int, machines: int, shortest: int, longest: int, identical: bool
) -> dict[str, Any]:
    """Return an instance without setups. Raise `InputError` if `shortest` is above `longest`."""
    if shortest > longest:
        raise InputError(f"shortest must be at most longest, which is {longest}")
    times = np.random.default_rng(seed).integers(shortest, longest + 1, (jobs, 1 if identical else machines))
    return document(f"plain-{jobs}x{machines}-{seed}", np.broadcast_to(times, (jobs, machines)))


def plant(
    seed: int, jobs: int, machines: int, families: int, barred: float, releases: float, decimals: int
) -> dict[str, Any]:
    """Return an instance on unrelated machines that uses every key of the format."""
    rng = np.random.default_rng(seed)
    scale = 10**decimals
    size = families or jobs
    setup = _setups(rng, scale, 60 * scale, machines, size) / scale
    first = rng.integers(0, 30 * scale, (machines, size)) / scale
    processing = rng.integers(scale, 100 * scale, (jobs, machines)) / scale
    data = document(f"plant-{jobs}x{machines}-{seed}", processing, setup=setup, first_setup=first)
    if families:
        data["families"] = [f"F{f + 1}" for f in range(families)]
    latest = int(40 * scale * max(1, jobs / machines))
    for job in data["jobs"]:
        allowed = rng.random(machines) >= barred
        allowed[rng.integers(machines)] = True
        job["processing"] = [time if may else None for time, may in zip(job["processing"], allowed)]
        if rng.random() < releases:
            job["release"] = int(rng.integers(latest)) / scale
        if families:
            job["family"] = f"F{rng.integers(families) + 1}"
    return data


_SIZE = {
    "jobs": Param(12, "number of jobs", low=1, high=100_000),
    "machines": Param(3, "number of machines", low=1, high=1_000),
}
GENERATORS = {
    "vallada": Generator(
        vallada,
        "Vallada and Ruiz (2011): processing times 1-99, setups from 1, no first setup",
        {**_SIZE, "max_setup": Param(99, "longest setup; the benchmark has 9, 49, 99 and 124", low=1)},
    ),
    "rabadi": Generator(
        rabadi,
        "Rabadi, Moraga and Al-Salem (2006): times 50-100, the dominant kind 125-175, with first setups",
        {**_SIZE, "dominant": Param("balanced", "which times are the longer", tuple(RABADI_RANGES))},
    ),
    "alike": Generator(
        alike,
        "a plant: identical or proportional machines, times 20-160, and one table of changeovers",
        {
            **_SIZE,
            "families": Param(4, "number of families; 0 gives setups between jobs", high=10_000),
            "speeds": Param(False, "whether machines take from 0.8 to 1.5 times the usual time"),
            "barred": Param(0.0, "chance that a family may not run on a machine", high=1),
            "releases": Param(0.0, "chance that a job has a release time", high=1),
        },
    ),
    "plain": Generator(
        plain,
        "no setups, and times drawn evenly from a range",
        {
            **_SIZE,
            "shortest": Param(1, "least processing time", low=1, high=10**6),
            "longest": Param(100, "greatest processing time", low=1, high=10**6),
            "identical": Param(True, "whether a job takes the same time on every machine"),
        },
    ),
    "plant": Generator(
        plant,
        "every key: families, barred machines, first setups, releases and decimals",
        {
            **_SIZE,
            "families": Param(4, "number of families; 0 gives setups between jobs", high=10_000),
            "barred": Param(0.2, "chance that a job may not run on a machine", high=1),
            "releases": Param(0.3, "chance that a job has a release time", high=1),
            "decimals": Param(1, "decimals of the times", high=6),
        },
    ),
}
