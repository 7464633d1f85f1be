"""Random burn-in instances in the shape that the paper describes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import Generator
from milp_sched.problems.format import FORMAT

HOURS = 20
RATIO = (5, 4, 1)
MOST_TIMES = 5_000_000


def plant(
    seed: int,
    jobs: int,
    machines: int,
    days: int,
    families: int,
    load: float,
    penalty: float,
    ratio: str,
    long_lines: int,
) -> dict[str, Any]:
    if jobs * machines > MOST_TIMES:
        raise InputError(f"jobs times machines must be at most {MOST_TIMES:,}")
    if long_lines > machines:
        raise InputError(f"long_lines must be at most the number of lines, {machines}")
    rng = np.random.default_rng(seed)
    families = families or max(3, jobs // 8)
    family = rng.integers(families, size=jobs)
    quantity = rng.integers(10, 101, size=jobs)
    pace = rng.uniform(0.8, 1.2, (families, 1)) * rng.uniform(0.8, 1.2, (families, machines))
    allowed = rng.random((families, machines)) < 0.8
    allowed[np.arange(families), rng.integers(machines, size=families)] = True
    allowed[allowed[:, :long_lines].any(axis=1), long_lines:] = False
    hours = quantity[:, None] * pace[family]
    hours *= load * HOURS * machines * days / hours.mean(axis=1).sum()
    hours = np.clip(hours, 0.01, 0.6 * HOURS).round(2)
    records = [
        {
            "name": f"J{job + 1}",
            "family": f"P{family[job] + 1}",
            "quantity": int(quantity[job]),
            "processing": [t if ok else None for t, ok in zip(hours[job].tolist(), allowed[family[job]])],
            **_levels_and_release(rng, days),
        }
        for job in range(jobs)
    ]
    return {
        "format": FORMAT,
        "problem": "burn-in",
        "name": f"burn-in-{machines}x{days}x{jobs}-{seed}",
        "machines": [f"L{line + 1}" for line in range(machines)],
        "families": [f"P{index + 1}" for index in range(families)],
        "days": days,
        "capacity": HOURS,
        "total_capacity": (HOURS - 1) * machines,
        "ratio": _shares(ratio),
        "setup": 0.5,
        **({"unscheduled_penalty": round(penalty, 6)} if penalty else {}),
        "jobs": records,
    }


def _shares(ratio: str) -> list[int]:
    if not re.fullmatch(r"[0-9]{1,6}(:[0-9]{1,6}){2}", ratio):
        raise InputError(f"ratio must be three whole numbers, such as 6:3:1, not {ratio!r}")
    return [int(share) for share in ratio.split(":")]


def _levels_and_release(rng: np.random.Generator, days: int) -> dict[str, Any]:
    count = 2 if rng.random() < 0.1 else 1
    levels = rng.choice(len(RATIO), count, replace=False, p=np.array(RATIO) / sum(RATIO))
    return {
        "levels": sorted((levels + 1).tolist()),
        "release_day": int(rng.integers(1, days + 1)) if rng.random() < 0.25 else 1,
        "release": int(rng.choice((2, 4))) if rng.random() < 0.2 else 0,
    }


GENERATORS = {
    "plant": Generator(
        plant,
        "lines of 20 hours a day, product families with one setup time, and the ratio 5:4:1",
        {
            "jobs": Param(50, "number of jobs", low=1, high=100_000),
            "machines": Param(4, "number of lines", low=1, high=1000),
            "days": Param(2, "number of days", low=1, high=1000),
            "families": Param(0, "number of families; 0 gives one for every eight jobs", high=10_000),
            "load": Param(0.6, "mean processing time as a share of all capacity", low=0.01, high=10),
            "penalty": Param(0.0, "the unscheduled_penalty; with 0 every job must be placed"),
            "ratio": Param("5:4:1", "the ratio to meet; the jobs' levels are drawn 5:4:1 whatever it is"),
            "long_lines": Param(0, "a job that one of the first so many lines can run may use no other"),
        },
    )
}
