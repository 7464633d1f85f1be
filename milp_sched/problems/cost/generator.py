"""Random cost instances, after Table 1 of Dulebenets (2018). Times are in hours."""

from __future__ import annotations

from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import Generator
from milp_sched.problems.format import FORMAT

MOST_TIMES = 5_000_000
RATES = {"handling_cost": (200, 400), "waiting_cost": (50, 100), "late_cost": (300, 600)}


def dulebenets(seed: int, jobs: int, machines: int, interarrival: float, decimals: int) -> dict[str, Any]:
    if jobs * machines > MOST_TIMES:
        raise InputError(f"{jobs} jobs on {machines} machines exceed the limit of {MOST_TIMES:,} times")
    rng = np.random.default_rng(seed)
    release = np.round(np.cumsum(rng.exponential(interarrival, jobs)) / 60, decimals)
    processing = np.round(rng.uniform(20, 80, (jobs, machines)) / 60, decimals)
    due = np.round(release + rng.uniform(1.2, 1.5, jobs) * processing.min(axis=1), decimals)
    columns = {
        "name": [f"J{job + 1}" for job in range(jobs)],
        "processing": processing.tolist(),
        "release": release.tolist(),
        "due": due.tolist(),
        **{key: rng.integers(low, high + 1, jobs).tolist() for key, (low, high) in RATES.items()},
    }
    return {
        "format": FORMAT,
        "problem": "cost",
        "name": f"cost-{jobs}x{machines}-{seed}",
        "machines": [f"M{machine + 1}" for machine in range(machines)],
        "jobs": [dict(zip(columns, values)) for values in zip(*columns.values())],
    }


GENERATORS = {
    "dulebenets": Generator(
        dulebenets,
        "Dulebenets (2018): random arrivals, 20-80 minutes of handling, tight due times",
        {
            "jobs": Param(15, "number of jobs", low=1, high=100_000),
            "machines": Param(3, "number of machines", low=1, high=1_000),
            "interarrival": Param(2.0, "mean minutes between arrivals", high=1_000),
            "decimals": Param(3, "decimals of the times, which are in hours", low=1, high=6),
        },
    )
}
