"""What binds the rest of a plan that is under way. No file holds this; `replan` works it out."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Commitments:
    heads: tuple[tuple[int, int], ...] = ()
    """A machine and the job that must be its first, since that job's setup has begun."""
    crew_busy: tuple[float, ...] = ()
    """For each setup under way, when it frees its member of the crew."""
    homes: tuple[int, ...] = ()
    """By job, its machine in the old plan, or -1. The measure `moves` counts the jobs that leave it."""
    levels: tuple[dict[str, float], ...] = ()
    """If any, they stand in place of the objective's."""
