"""Random cost instances: arrivals with three rates, weighted tardiness, and ships at berths."""

from __future__ import annotations

from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import MOST_TIMES, Generator
from milp_sched.problems.format import FORMAT

RATES = {"handling_cost": (200, 400), "waiting_cost": (50, 100), "late_cost": (300, 600)}
"""The least and the greatest value of each rate in Dulebenets (2018)."""


def _check_size(jobs: int, machines: int) -> None:
    if jobs * machines > MOST_TIMES:
        raise InputError(f"{jobs} jobs on {machines} machines exceed the limit of {MOST_TIMES:,} times")


def dulebenets(seed: int, jobs: int, machines: int, interarrival: float, decimals: int) -> dict[str, Any]:
    """Return an instance drawn by Table 1 of Dulebenets (2018), with times in hours.

    The gaps between arrivals are exponential, with a mean of `interarrival` minutes. A job takes 20 to 80
    minutes on each machine, and is due 1.2 to 1.5 times its shortest time after it arrives.
    """
    _check_size(jobs, machines)
    rng = np.random.default_rng(seed)
    release = np.round(np.cumsum(rng.exponential(interarrival, jobs)) / 60, decimals)
    processing = np.round(rng.uniform(20, 80, (jobs, machines)) / 60, decimals)
    due = np.round(release + rng.uniform(1.2, 1.5, jobs) * processing.min(axis=1), decimals)
    columns = {
        "processing": processing.tolist(),
        "release": release.tolist(),
        "due": due.tolist(),
        **{key: rng.integers(low, high + 1, jobs).tolist() for key, (low, high) in RATES.items()},
    }
    return _document(f"cost-{jobs}x{machines}-{seed}", columns)


def tardiness(seed: int, jobs: int, machines: int, tightness: float, spread: float) -> dict[str, Any]:
    """Return a weighted tardiness instance on identical machines (Potts and Van Wassenhove, 1985).

    Times are 1 to 100 and weights 1 to 10. With P the work for each machine, the due times are uniform
    around P * (1 - `tightness`), over a range of P * `spread`.
    """
    _check_size(jobs, machines)
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 101, jobs)
    due = times.sum() / machines * (1 - tightness + spread * rng.uniform(-0.5, 0.5, jobs))
    columns = {
        "processing": np.tile(times[:, None], machines).tolist(),
        "due": np.maximum(0, due).astype(np.int64).tolist(),
        "late_cost": rng.integers(1, 11, jobs).tolist(),
    }
    return _document(f"tardiness-{jobs}x{machines}-{seed}", columns)


def berths(seed: int, jobs: int, machines: int, barred: float) -> dict[str, Any]:
    """Return an instance of berth allocation, in which the cost is the ships' total time in port.

    A ship's time is its size times a factor of 2, 3 or 4 that is drawn for each berth. It does not fit a
    berth with the probability `barred`, but it always fits at least one.
    """
    _check_size(jobs, machines)
    rng = np.random.default_rng(seed)
    times = rng.integers(4, 19, (jobs, 1)) * rng.choice((2, 3, 4), (jobs, machines), p=(0.6, 0.2, 0.2))
    allowed = rng.random((jobs, machines)) >= barred
    allowed[np.arange(jobs), rng.integers(machines, size=jobs)] = True
    columns = {
        "processing": np.where(allowed, times.astype(object), np.array(None)).tolist(),
        "release": rng.integers(0, 1 + 12 * jobs // machines, jobs).tolist(),
        "handling_cost": [1] * jobs,
        "waiting_cost": [1] * jobs,
    }
    return _document(f"berths-{jobs}x{machines}-{seed}", columns)


def _document(name: str, columns: dict[str, Any]) -> dict[str, Any]:
    """Return an instance in its JSON form, from a list of values for each key of the jobs."""
    rows = enumerate(zip(*columns.values()), 1)
    return {
        "format": FORMAT,
        "problem": "cost",
        "name": name,
        "machines": [f"M{machine + 1}" for machine in range(len(columns["processing"][0]))],
        "jobs": [{"name": f"J{number}", **dict(zip(columns, values))} for number, values in rows],
    }


_SIZE = {
    "jobs": Param(15, "number of jobs", low=1, high=100_000),
    "machines": Param(3, "number of machines", low=1, high=1_000),
}
GENERATORS = {
    "dulebenets": Generator(
        dulebenets,
        "Dulebenets (2018): random arrivals, 20-80 minutes of handling, tight due times",
        {
            **_SIZE,
            "interarrival": Param(2.0, "mean minutes between arrivals", high=1_000),
            "decimals": Param(3, "decimals of the times, which are in hours", low=1, high=6),
        },
    ),
    "tardiness": Generator(
        tardiness,
        "weighted tardiness on identical machines, by the rule of Potts and Van Wassenhove (1985)",
        {
            **_SIZE,
            "tightness": Param(0.6, "how far before the end the mean due time lies, as a share", high=1),
            "spread": Param(0.6, "the range of the due times, as a share of the makespan", high=2),
        },
    ),
    "berths": Generator(
        berths,
        "ships that arrive faster than berths can serve them; the cost is their time in port",
        {**_SIZE, "barred": Param(0.3, "chance that a ship does not fit a berth", high=1)},
    ),
}
