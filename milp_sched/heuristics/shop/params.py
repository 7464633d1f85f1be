"""The parameters of the shop's search. This module imports no Numba, so the method tables can list them.

A temperature here is a multiple of `Energy.move_cost`, the estimated cost of a small worsening move. An
effort is a number of iterations, as a multiple of the squared number of jobs.
"""

from __future__ import annotations

from dataclasses import dataclass

from milp_sched.params import tunable


@dataclass(frozen=True, kw_only=True)
class SearchParams:
    """The main settings of the annealing and of the tabu search. `--param` sets the `tunable` fields."""

    start_temperature: float = tunable(
        1.0, "the annealing's first temperature, in costs of a small worsening move", low=1e-6, high=1e6
    )
    end_temperature: float = tunable(0.025, "its last temperature, in the same unit", low=1e-6, high=1e6)
    round_effort: int = tunable(
        30, "moves in the first round for each pair of jobs, unless iterations are given", low=1, high=10**6
    )
    longest_string: int = tunable(
        14, "the most jobs in a random string that a move takes, where no jobs are linked", low=1, high=10**6
    )
    scan_share: float = tunable(
        0.8, "share of moves that try every place on a machine, with no families, links or waiting", high=1
    )
    crossing_share: float = tunable(
        0.7, "with long changeovers, share of moves in which two machines exchange a stretch of time", high=1
    )
    rebuild_share: float = tunable(0.03, "the same for moves that ruin and recreate", high=1)
    patience: int = tunable(
        30_000,
        "the most iterations without a gain before a tabu search on routes starts anew",
        low=1,
        high=10**9,
    )
    arc_tenure: int = tunable(
        6, "the least iterations for which the tabu search may not restore a reversed arc", high=10**6
    )
    machine_tenure: int = tunable(10, "the same for returning a job to its machine", high=10**6)
    population: int = tunable(
        20, "the most schedules that the tabu search keeps to start from", low=2, high=1000
    )

    temperature_factors: tuple[float, ...] = (1.0, 0.4, 2.0, 0.2)
    """The rounds take these factors on `start_temperature` in turn, since no one suits every shop."""
    cooler_above_jobs: int = 150
    """With more jobs there is too little time to cool, so the start is cooler by the root of the ratio."""
    effort_growth: int = 3
    """Each round is so many times as long as the one before, up to the longest."""
    longest_effort: int = 1000
    """The effort of the longest round, unless `round_effort` is more."""
    longest_effort_without_families: int = 90
    """The same for shops without families. They have many deep local optima, so short rounds do better."""

    string_share_with_families: float = 0.5
    """The share of segments that are random strings, and do not follow the runs of a family."""
    scan_divisor_with_machines: float = 3.0
    """`scan_share` is divided by this on several machines, since a scan keeps jobs on their machine."""
    scan_temperature_factor: float = 0.25
    """A factor on both temperatures where moves scan, since a scan has many chances to be accepted."""

    long_changeover: float = 0.4
    """Changeovers between families are long if their median is at least this share of a mean job."""
    long_temperature_factor: float = 0.4
    """A factor on both temperatures then, since the large moves need no heat to get over a setup."""
    long_effort_divisor: int = 3
    """The first round is shorter by this factor then, since those moves take longer."""
    long_longest_effort: int = 30
    """The effort of the longest round then. There are many deep local optima, so short rounds do better."""
    long_work_factors: tuple[float, ...] = (1.0, 0.1, 0.4)
    """The rounds then take these factors on the charge for work in turn. The charge on a few long setups can
    outweigh all the lateness, and hide the best schedule."""
    short_crossing_divisor: float = 10.0
    """`crossing_share` is divided by this where families have short changeovers."""

    polish_effort: int = 30
    """The effort of a short run inside branch and price."""
    polish_temperature: float = 0.1
    """The starting temperature of such a run from a rounded LP solution."""
