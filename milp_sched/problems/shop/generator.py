"""Random shop instances: a plant's week in minutes, machines with rates, and one machine with due dates."""

from __future__ import annotations

from typing import Any

import numpy as np

from milp_sched.errors import InputError
from milp_sched.params import Param
from milp_sched.problems.base import MOST_TIMES, Generator
from milp_sched.problems.format import FORMAT
from milp_sched.problems.setups import changeovers
from milp_sched.problems.shop.plants import DAY, MONDAY_MORNING, PLANTS, TWO_SHIFTS

DUE_RANGES = {"tight": (0.1, 0.75), "loose": (0.25, 1.25)}
"""As shares of the time that the work takes."""


def week(seed: int, jobs: int, machines: int, families: int, due: str, linked: bool) -> dict[str, Any]:
    if jobs * machines > MOST_TIMES:
        raise InputError(f"jobs times machines must be at most {MOST_TIMES:,}")
    rng = np.random.default_rng(seed)
    families = families or min(max(3, jobs // 6), 1000)
    family, pace = rng.integers(families, size=jobs), rng.choice((1.0, 1.0, 1.25, 1.5), machines)
    allowed = rng.random((families, machines)) < 0.75
    allowed[np.arange(families), rng.integers(machines, size=families)] = True
    times = np.rint(rng.integers(20, 161, (jobs, 1)) * pace).astype(np.int64)
    span = (times.mean() + 10) * jobs / machines * DAY / TWO_SHIFTS
    release = (rng.uniform(0, 0.6 * span, jobs) * (rng.random(jobs) < 0.4)).astype(np.int64)
    dues = np.maximum(rng.uniform(*DUE_RANGES[due], jobs) * span, release + 2 * times.min(axis=1))
    made = [
        {
            "name": f"J{job + 1}",
            "family": f"F{family[job] + 1}",
            "processing": [
                time if may else None for time, may in zip(times[job].tolist(), allowed[family[job]])
            ],
            "release": int(release[job]),
            "due": int(dues[job]),
            "late_cost": int(rng.choice((1, 1, 2, 5))),
        }
        for job in range(jobs)
    ]
    return {
        "format": FORMAT,
        "problem": "shop",
        "name": f"week-{'linked-' * linked}{jobs}x{machines}-{due}-{seed}",
        "unit": "min",
        "origin": MONDAY_MORNING,
        "machines": [f"M{machine + 1}" for machine in range(machines)],
        "families": [f"F{index + 1}" for index in range(families)],
        "jobs": made,
        "setup": changeovers(rng, families),
        "initial_family": [f"F{index + 1}" for index in rng.integers(families, size=machines)],
        "ready": rng.choice((0, 0, 45, 120), machines).tolist(),
        "breaks": [{"from": TWO_SHIFTS, "to": DAY, "every": DAY}, {"machine": "M1", "from": 300, "to": 420}],
        **(_link(rng, made, machines) if linked else {}),
    }


def _link(rng: np.random.Generator, jobs: list[dict[str, Any]], machines: int) -> dict[str, Any]:
    """Every second family has one mould, and one job in five waits for a job that is due sooner."""
    resources = {}
    by_due = sorted(jobs, key=lambda job: job["due"])
    for place, job in enumerate(by_due):
        if (number := int(job["family"][1:])) % 2 == 0:
            resources[f"Mould {number}"], job["uses"] = 1, {f"Mould {number}": 1}
        if place and rng.random() < 0.2:
            job["after"] = [by_due[rng.integers(place)]["name"]]
    return {"resources": resources, "setup_crew": max(1, machines // 3)}


def rated(seed: int, jobs: int, machines: int, families: int, reach: float) -> dict[str, Any]:
    """Make a free shop whose times are a quantity over a machine's rate, with changeovers as long as jobs."""
    if jobs * machines > MOST_TIMES:
        raise InputError(f"jobs times machines must be at most {MOST_TIMES:,}")
    rng = np.random.default_rng(seed)
    families = families or min(max(4, jobs // 10), 1000)
    pieces_per_hour = rng.integers(17, 27, machines)
    pieces = 10 * rng.integers(10, 25, (jobs, 1))
    minutes = (60 * pieces / pieces_per_hour).round(6)
    work_hours = minutes.mean() * jobs / machines / 60
    due_hours = rng.integers(12, max(12, int(reach * work_hours)) + 1, jobs)
    family = rng.integers(families, size=jobs)
    late_cost = rng.integers(4, 17, jobs)
    return {
        "format": FORMAT,
        "problem": "shop",
        "name": f"rated-{jobs}x{machines}-{reach:g}-{seed}",
        "unit": "min",
        "machines": [f"M{machine + 1}" for machine in range(machines)],
        "families": [f"F{index + 1}" for index in range(families)],
        "jobs": [
            {
                "name": f"J{job + 1}",
                "family": f"F{family[job] + 1}",
                "processing": minutes[job].tolist(),
                "due": 60 * int(due_hours[job]),
                "late_cost": int(late_cost[job]),
            }
            for job in range(jobs)
        ],
        "setup": 60 * rng.integers(1, 12, (families, families)) * (1 - np.eye(families, dtype=int)),
        "objective": "lateness",
    }


def single(seed: int, jobs: int, tightness: float, spread: float, severity: float) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    setup = rng.integers(0, int(200 * severity) + 1, (jobs + 1, jobs)) * (
        1 - np.eye(jobs + 1, jobs, dtype=int)
    )
    span = jobs * 100 * (1 + 0.3 * severity)
    mean, early = (1 - tightness) * span, rng.random(jobs) < tightness
    due = mean + spread * rng.random(jobs) * np.where(early, -mean, span - mean)
    columns = zip(
        rng.integers(50, 151, jobs).tolist(), due.astype(int).tolist(), rng.integers(0, 11, jobs).tolist()
    )
    return {
        "format": FORMAT,
        "problem": "shop",
        "name": f"single-{jobs}-{seed}",
        "machines": ["M1"],
        "jobs": [
            {"name": f"J{number}", "processing": time, "due": at, "late_cost": cost}
            for number, (time, at, cost) in enumerate(columns, 1)
        ],
        "setup": setup[:-1],
        "first_setup": setup[-1:],
        "objective": "lateness",
    }


GENERATORS = {
    "week": Generator(
        week,
        "a plant's week in minutes: two shifts a day, changeovers, releases and due times",
        {
            "jobs": Param(15, "number of jobs", low=1, high=100_000),
            "machines": Param(2, "number of machines", low=1, high=1_000),
            "families": Param(0, "number of families; 0 gives one for every six jobs", high=3_000),
            "due": Param("tight", "how the due times lie", tuple(DUE_RANGES)),
            "linked": Param(
                False, "whether there are also moulds, a setup crew and jobs that wait for others"
            ),
        },
    ),
    "rated": Generator(
        rated,
        "times that are a quantity over a machine's rate, to six decimals, and changeovers as long as jobs",
        {
            "jobs": Param(30, "number of jobs", low=1, high=100_000),
            "machines": Param(3, "number of machines", low=1, high=1_000),
            "families": Param(0, "number of families; 0 gives one for every ten jobs, or four", high=3_000),
            "reach": Param(
                1.15, "the last due time, as a multiple of a machine's share of the work", high=10
            ),
        },
    ),
    "single": Generator(
        single,
        "one machine with due times and setups between jobs, after Lee, Bhaskaran and Pinedo (1997)",
        {
            "jobs": Param(60, "number of jobs", low=1, high=3_000),
            "tightness": Param(0.6, "how far before the end the mean due time lies, as a share", high=1),
            "spread": Param(0.25, "the range of the due times, as a share", high=1),
            "severity": Param(0.25, "the mean setup, as a share of the mean processing time", high=10),
        },
    ),
    **PLANTS,
}
