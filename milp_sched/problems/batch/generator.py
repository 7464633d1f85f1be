"""Random batch instances after section 4.1 of the thesis (Stellenbosch University, 2017).

An instance has one *trend*, a curve over the horizon. Each job's durations and profits follow it between two
random levels, with some noise. The thesis does not give its ranges, so those here are our own.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import Generator
from milp_sched.problems.format import FORMAT
from milp_sched.problems.numbers import Floats, Ints

MOST_CELLS = 2_000_000
"""A request for more jobs times periods is refused."""
WITH_SHARES = (2, 4)
"""The thesis's categories in which jobs can share the facility."""
WITH_SETUPS = (3, 4)
"""Those with setups and forbidden sequences."""


class Difficulty(NamedTuple):
    """The size and the ranges of a group of test cases."""

    jobs: int
    periods: int
    longest: int
    """The highest level of a duration with the whole facility. The lowest is 1."""
    parts: int
    """Shares are multiples of one over this."""
    families: int
    setup: int
    """The longest setup."""
    setup_cost: int
    """The greatest cost of a setup."""
    sharing_jobs: float = 0.6
    """The share of the jobs that have modes with a part of the facility, where the category allows any."""
    least_profit: int = 10
    """The lowest level of a profit."""
    most_profit: int = 120
    """The highest."""
    duration_noise: int = 1
    """The most that a duration differs from its trend."""
    profit_noise: int = 3
    """The most that a profit does."""


DIFFICULTIES = {
    "elementary": Difficulty(jobs=15, periods=30, longest=8, parts=3, families=3, setup=2, setup_cost=10),
    "intermediate": Difficulty(jobs=30, periods=80, longest=10, parts=4, families=4, setup=3, setup_cost=18),
    "challenging": Difficulty(jobs=60, periods=210, longest=14, parts=6, families=5, setup=5, setup_cost=26),
}

TRENDS: tuple[Callable[[Floats, int], Floats], ...] = (
    lambda x, periods: (1 + np.sin(2 * np.pi * x)) / 2,
    lambda x, periods: (1 + np.cos(2 * np.pi * x)) / 2,
    lambda x, periods: (1 - np.sin(2 * np.pi * x)) / 2,
    lambda x, periods: (1 - np.cos(2 * np.pi * x)) / 2,
    lambda x, periods: x,
    lambda x, periods: 1 - x,
    lambda x, periods: x**2,
    lambda x, periods: 1 - (1 - x) ** 2,
    lambda x, periods: 1 - x**2,
    lambda x, periods: (1 - x) ** 2,
    lambda x, periods: (1 + np.tanh((x - 0.5) * periods / 2)) / 2,
    lambda x, periods: (1 - np.tanh((x - 0.5) * periods / 2)) / 2,
)
"""(4.3) to (4.14), from the share of the horizon that has passed to a level between 0 and 1."""


def thesis(seed: int, jobs: int, periods: int, category: int, difficulty: str, trend: int) -> dict[str, Any]:
    """Draw an instance with a setup for every pair of families. `_PARAMS` describes the arguments.

    Returns:
        The instance as JSON data.

    Raises:
        InputError: If the jobs times the periods are too many.
    """
    rng = np.random.default_rng(seed)
    level = DIFFICULTIES[difficulty]
    jobs = jobs or level.jobs
    periods = periods or max(level.longest + 2, round(jobs * level.periods / level.jobs))
    if jobs * periods > MOST_CELLS:
        raise InputError(
            f"{jobs} jobs by {periods} periods is too large; their product may be {MOST_CELLS:,}"
        )
    level = level._replace(longest=max(1, min(level.longest, periods // 2)))
    shape = TRENDS[(trend - 1 if trend else seed) % len(TRENDS)](np.arange(1, periods + 1) / periods, periods)
    names = [f"J{job + 1}" for job in range(jobs)]
    parallel = rng.permutation(jobs) < (round(level.sharing_jobs * jobs) if category in WITH_SHARES else 0)
    data: dict[str, Any] = {
        "format": FORMAT,
        "problem": "batch",
        "name": f"batch-c{category}-{jobs}x{periods}-{seed}",
        "periods": periods,
        "jobs": [
            {"name": name, "weight": int(rng.integers(1, 3)), "modes": _modes(rng, level, shape, shared)}
            for name, shared in zip(names, parallel)
        ],
        "forbidden_starts": [
            {"job": names[rng.integers(jobs)], "period": int(rng.integers(periods)) + 1}
            for _ in range(jobs // 3)
        ],
    }
    if category in WITH_SHARES:
        data["conflicts"] = _pairs(rng, names, jobs // 2)
    if category in WITH_SETUPS:
        _add_setups(rng, level, data, _pairs(rng, names, 2 * jobs // 3))
    return data


def thesis_chain(seed: int, **params: Any) -> dict[str, Any]:
    """Draw a test case as section 4.1 words it. The arguments, result and errors are those of `thesis`.

    Some job must start in the first period, by (3.5), and there are no forbidden starts. The families form a
    chain, and only the change from one to the next has a setup.
    """
    data = thesis(seed, **params)
    del data["forbidden_starts"]
    data.update(name=data["name"].replace("batch", "batch-chain"), start_in_first_period=True)
    for key in {"setup", "setup_cost"} & data.keys():
        data[key] = np.diag(np.diag(data[key], 1), 1).tolist()
    return data


def _series(rng: np.random.Generator, shape: Floats, least: int, most: int, noise: int) -> Ints:
    """Draw a value for each period, which follows `shape` between two levels from `least` to `most`."""
    low, high = sorted(rng.integers(least, most + 1, 2))
    level = np.rint(low + (high - low) * shape).astype(np.int64)
    return np.maximum(1, level + rng.integers(-noise, noise + 1, len(shape)))


def _modes(rng: np.random.Generator, level: Difficulty, shape: Floats, shared: bool) -> list[dict[str, Any]]:
    """Draw a job's modes. If it is `shared`, it has smaller shares too, each longer and more profitable."""
    duration = _series(rng, shape, least=1, most=level.longest, noise=level.duration_noise)
    profit = _series(rng, shape, least=level.least_profit, most=level.most_profit, noise=level.profit_noise)
    # Bit k of the subset says whether the job has a mode with k + 1 parts of the facility.
    subset = int(rng.integers(1, 2 ** (level.parts - 1))) if shared else 0
    modes = [{"share": 1, "duration": duration.tolist(), "profit": profit.tolist()}]
    for part in range(level.parts - 1, 0, -1):
        if subset >> (part - 1) & 1:
            duration = duration + rng.integers(1, 3)
            profit = profit + rng.integers(1, 5)
            share = str(Fraction(part, level.parts))
            modes.append({"share": share, "duration": duration.tolist(), "profit": profit.tolist()})
    return modes


def _pairs(rng: np.random.Generator, names: list[str], count: int) -> list[list[str]]:
    """Draw `count` pairs of different jobs."""
    return [[names[job] for job in rng.choice(len(names), 2, replace=False)] for _ in range(count)]


def _add_setups(
    rng: np.random.Generator, level: Difficulty, data: dict[str, Any], barred: list[list[str]]
) -> None:
    """Add families and setups to `data`, and forbid each pair in `barred` in a random period."""
    size = level.families
    data["families"] = [f"F{family + 1}" for family in range(size)]
    for job in data["jobs"]:
        job["family"] = data["families"][rng.integers(size)]
    for key, most in (("setup", level.setup), ("setup_cost", level.setup_cost)):
        data[key] = (rng.integers(0, most + 1, (size, size)) * ~np.eye(size, dtype=bool)).tolist()
    data["forbidden_sequences"] = [
        {"job": job, "after": after, "period": int(rng.integers(data["periods"])) + 1}
        for job, after in barred
    ]


_PARAMS = {
    "jobs": Param(0, "number of jobs; 0 takes that of the difficulty", high=10_000),
    "periods": Param(0, "number of periods; 0 keeps the difficulty's periods per job", high=100_000),
    "category": Param(4, "1 plain, 2 shares, 3 setups, 4 shares and setups", choices=(1, 2, 3, 4)),
    "difficulty": Param("elementary", "the group of sizes and ranges", choices=tuple(DIFFICULTIES)),
    "trend": Param(0, "trend 1 to 12; 0 lets the seed choose", high=12),
}

GENERATORS = {
    "thesis": Generator(
        thesis, "durations and profits that follow one of twelve trends, in four categories", _PARAMS
    ),
    "thesis-chain": Generator(
        thesis_chain, "the same, with the thesis's own setups: only from each family to the next", _PARAMS
    ),
}
