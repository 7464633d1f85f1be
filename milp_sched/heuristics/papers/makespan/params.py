"""The parameters of SGVNS and EVNS.

The fields that the papers have are set from `--param`, with the defaults in `engine/methods/makespan.py`. The
others limit the work on large instances, so that the time limit holds. Kernels can read only named tuples.
"""

from __future__ import annotations

from typing import NamedTuple


class SgvnsParams(NamedTuple):
    """The parameters of `sgvns`."""

    max_failures: int
    """The failures in a row after which the shake makes one more move. It is the paper's Max."""
    max_level: int
    """The most moves in one shake."""

    most_jobs_by_recursion: int = 8
    """Up to this many jobs, dynamic programming gives the sequencing MILP's answer a hundred times sooner."""
    most_remembered: int = 200_000
    """How many best orders are remembered before all are forgotten."""
    work_per_call: int = 5_000_000
    """About how many moves the descent evaluates between two looks at the clock."""
    jobs_per_call: int = 500
    """How many jobs the greedy start places between two looks at the clock."""


class EvnsParams(NamedTuple):
    """The parameters of `evns`. `vns` has no first stage, and sets only the first two."""

    temperature: float
    """The first temperature of the choice among shakes, as a share of the makespan."""
    decay: float
    """The share of that temperature that each shake takes away."""
    has_first_stage: bool = False
    """Whether the evolutionary descent runs."""
    switching: bool = False
    """Whether the stages alternate. Otherwise the first runs once, until it finds nothing better."""
    offspring: int = 1
    """How many solutions an operator of the first stage makes at a time. It is the paper's S_No."""
    crossover: float = 0.0
    """The chance that a crossover joins the list of operators."""
    mutation: float = 0.0
    """The chance that a mutation joins it."""
    max_diversity: float = 0.0
    """The share of the jobs that the first stage must move to other machines, at the start of the run."""
    min_diversity: float = 0.0
    """The same at the end of the run."""
    patience: int = 1
    """The shakes in a row without gain that end the second stage."""

    most_work: int = 20_000_000
    """About how many jobs one first stage or one local search may visit, so that each takes only moments."""
    most_barren_generations: int = 40
    """After so many generations in a row with no offspring farther from its start, the first stage ends."""


class MoveParams(NamedTuple):
    """The parameters of the random moves, which both methods share."""

    most_draws: int = 20
    """How often an impossible move is drawn again before the schedule is left as it is."""


MOVES = MoveParams()
