"""The parameters of the batch search. This module imports no Numba, so the method tables can list them.

Temperatures and noise are shares of a typical job's profit: the median, with each job at its best start.
"""

from __future__ import annotations

from dataclasses import dataclass

from milp_sched.params import tunable


@dataclass(frozen=True, kw_only=True)
class ArchiveParams:
    """What `search` has in common with the thesis's heuristics."""

    archive: int = tunable(20, "the most schedules in the archive", low=1, high=200)


@dataclass(frozen=True, kw_only=True)
class SearchParams(ArchiveParams):
    """The temperatures and the mix of moves of the annealing. `--param` sets the `tunable` fields."""

    start_temperature: float = tunable(
        0.12, "the annealing's first temperature, in typical profits of a job", low=1e-6, high=1e6
    )
    end_temperature: float = tunable(0.02, "its last temperature, in the same unit", low=1e-6, high=1e6)
    noise: float = tunable(0.2, "the most that is added at random to an insertion's score, in that unit")
    force_share: float = tunable(0.6, "share of the ruins that force a job in", high=1)
    slide_share: float = tunable(
        0.15, "share that shift some jobs in time, as far as any is left; the rest clear a window", high=1
    )

    chain_temperature_factor: float = 0.35 / 0.12
    """A factor on `start_temperature` where each job has a setup from the one before: moves cost more."""
    beam_share: float = 0.4
    """The most of the time that `search` gives to its beam search, on those instances."""
