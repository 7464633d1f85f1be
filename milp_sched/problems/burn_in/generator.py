"""Random burn-in instances in the shape that the burn-in paper (2021) describes.

The paper's plant data is not published, so the distributions in `PlantParams` are our own.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import MOST_TIMES, Generator
from milp_sched.problems.format import FORMAT


@dataclass(frozen=True)
class PlantParams:
    """What every generated plant has in common."""

    hours: int = 20
    """The capacity of a line on a day."""
    mean_hours: int = 19
    """The total capacity of a day, for each line."""
    setup: float = 0.5
    """The hours of a change of family."""
    jobs_per_family: int = 8
    """This gives the number of families, unless the user does."""
    least_families: int = 3
    """That number is no less than this."""
    quantities: tuple[int, int] = (10, 100)
    """The least and the greatest quantity of a job."""
    pace_range: tuple[float, float] = (0.8, 1.2)
    """The hours for a unit have two factors from this range: the family's, and its own on each line."""
    allowed_share: float = 0.8
    """The chance that a family may run on a line."""
    longest_job: float = 0.6
    """No job takes more than this share of `hours`."""
    level_odds: tuple[int, ...] = (5, 4, 1)
    """The odds with which the jobs' levels are drawn."""
    two_level_share: float = 0.1
    """The share of jobs that allow a second level."""
    release_day_share: float = 0.25
    """The share of jobs whose release day is drawn. The others are released on the first."""
    release_hour_share: float = 0.2
    """The share of jobs that have one of `release_hours`."""
    release_hours: tuple[int, ...] = (2, 4)
    """The hours at which such a job may be released."""


PLANT = PlantParams()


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
    """Draw a plant. `GENERATORS` describes the arguments other than the seed.

    Returns:
        The instance as JSON data. It may be infeasible.

    Raises:
        InputError: If the plant is too large, has more long lines than lines, or `ratio` is malformed.
    """
    if jobs * machines > MOST_TIMES:
        raise InputError(f"jobs times machines must be at most {MOST_TIMES:,}")
    if long_lines > machines:
        raise InputError(f"long_lines must be at most the number of lines, {machines}")
    rng = np.random.default_rng(seed)
    families = families or max(PLANT.least_families, jobs // PLANT.jobs_per_family)
    family = rng.integers(families, size=jobs)
    quantity = rng.integers(*PLANT.quantities, size=jobs, endpoint=True)
    pace = rng.uniform(*PLANT.pace_range, (families, 1))
    pace = pace * rng.uniform(*PLANT.pace_range, (families, machines))
    allowed = rng.random((families, machines)) < PLANT.allowed_share
    # Every family gets at least one line. One that has a long line loses the others.
    allowed[np.arange(families), rng.integers(machines, size=families)] = True
    allowed[allowed[:, :long_lines].any(axis=1), long_lines:] = False
    hours = quantity[:, None] * pace[family]
    hours *= load * PLANT.hours * machines * days / hours.mean(axis=1).sum()
    hours = np.clip(hours, 0.01, PLANT.longest_job * PLANT.hours).round(2)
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
        "capacity": PLANT.hours,
        "total_capacity": PLANT.mean_hours * machines,
        "ratio": _shares(ratio),
        "setup": PLANT.setup,
        **({"unscheduled_penalty": round(penalty, 6)} if penalty else {}),
        "jobs": records,
    }


def _shares(ratio: str) -> list[int]:
    """Return the three numbers of a ratio such as 6:3:1."""
    if not re.fullmatch(r"[0-9]{1,6}(:[0-9]{1,6}){2}", ratio):
        raise InputError(f"ratio must be three whole numbers, such as 6:3:1, not {ratio!r}")
    return [int(share) for share in ratio.split(":")]


def _levels_and_release(rng: np.random.Generator, days: int) -> dict[str, Any]:
    """Draw the keys `levels`, `release_day` and `release` of one job."""
    count = 2 if rng.random() < PLANT.two_level_share else 1
    odds = np.array(PLANT.level_odds)
    levels = rng.choice(len(odds), count, replace=False, p=odds / odds.sum())
    return {
        "levels": sorted((levels + 1).tolist()),
        "release_day": int(rng.integers(1, days + 1)) if rng.random() < PLANT.release_day_share else 1,
        "release": int(rng.choice(PLANT.release_hours)) if rng.random() < PLANT.release_hour_share else 0,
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
