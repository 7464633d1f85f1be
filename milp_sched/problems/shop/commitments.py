"""What binds the rest of a plan that is under way. No file holds this; `replan` works it out."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Commitments:
    """Rules from the past that the instance format cannot state. Jobs and machines are indices."""

    heads: tuple[tuple[int, int], ...] = ()
    """A machine and the job that must be its first, since that job's setup has begun."""
    crew_busy: tuple[float, ...] = ()
    """For each setup under way, when it frees its member of the crew."""
    fitted: frozenset[tuple[int, int]] = frozenset()
    """A machine and a job that, as its first, has held its tool all along."""
    barred_first: frozenset[tuple[int, int]] = frozenset()
    """A machine and a job that cannot be its first, since the tool that it would keep has been elsewhere."""
    flow_origins: tuple[float, ...] = ()
    """By job, its release in the whole shop. The release in the remainder may be later."""
    homes: tuple[int, ...] = ()
    """By job, its machine in the old plan, or -1. The measure `moves` counts the jobs that leave it."""
    levels: tuple[dict[str, float], ...] = ()
    """If any, they stand in place of the objective's."""
