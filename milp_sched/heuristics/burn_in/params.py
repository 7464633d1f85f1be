"""The parameters of the burn-in search. This module imports no Numba, so the method tables can list them.

A temperature here is a multiple of `move_cost` in `energy.py`, which is about what a mean job adds to the
mean finish of a day.
"""

from __future__ import annotations

from dataclasses import dataclass

from milp_sched.params import tunable


@dataclass(frozen=True, kw_only=True)
class SearchParams:
    """The temperatures, weights and rounds of the annealing. `--param` sets the `tunable` fields."""

    start_temperature: float = tunable(
        0.17, "the annealing's first temperature, in costs of a mean job's work", low=1e-6, high=1e6
    )
    end_temperature: float = tunable(0.03, "its last temperature, in the same unit", low=1e-6, high=1e6)
    round_effort: int = tunable(
        4000,
        "the most moves in a round for each pair of jobs, unless iterations are given",
        low=1,
        high=10**6,
    )
    start_latest_weight: float = tunable(
        0.3, "first weight of a day's latest finish; its mean finish has the rest", high=1
    )
    end_latest_weight: float = tunable(0.8, "last weight of a day's latest finish", high=1)
    start_imbalance_weight: float = tunable(
        0.04, "first weight of the days' imbalances, which grows to 1", low=1e-6, high=1
    )

    temperature_factors: tuple[float, ...] = (1.0, 2.0, 0.5, 4.0)
    """The rounds take these factors on `start_temperature` in turn, since no one suits every plant."""
    hotter_below_jobs: int = 60
    """With fewer jobs the start is hotter by the ratio, as local optima are deeper and time is ample."""

    large_above_jobs: int = 300
    """An instance with more jobs is large. Annealing cannot gather its families, so it must keep them
    together: it starts from `wrap_around`, is cooler, and weighs the imbalance less. The last two go by the
    *size factor*, which is this number over the number of jobs."""
    least_size_factor: float = 0.1
    """The size factor is no less than this."""
    temperature_exponent: float = 0.3
    """`start_temperature` is multiplied by this power of the size factor."""
    imbalance_exponent: float = 1.4
    """`start_imbalance_weight` is multiplied by this power of it."""
    most_wrapped_jobs: int = 20_000
    """With more jobs `wrap_around` takes too long, and the start is greedy again."""
    least_wrapped_share: float = 0.9
    """Its plan is dropped if it places fewer of the jobs, since it does not choose which to leave out."""

    greedy_weight: float = 0.3
    """The weight of both the latest finishes and the imbalances during greedy insertion."""
    insertions_per_call: int = 200_000
    """How many pairs of a job and a lane the greedy insertion tries in one call of its kernel."""
