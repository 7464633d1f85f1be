"""The parameters of the cost problem's search, and the choice between its two forms.

A temperature here is a multiple of the estimated cost of a small worsening move. An effort is a number of
iterations, as a multiple of the squared number of jobs. This module imports no Numba, so that the method
table can list the parameters at no cost.
"""

from __future__ import annotations

from dataclasses import dataclass

from milp_sched.params import tunable
from milp_sched.problems.cost.data import CostInstance


@dataclass(frozen=True, kw_only=True)
class SearchParams:
    """The temperatures and main moves of the annealing. `--param` sets the `tunable` fields."""

    start_temperature: float = tunable(
        2.0,
        "the first temperature from a plain start, in costs of a small worsening move",
        low=1e-6,
        high=1e6,
    )
    warm_temperature: float = tunable(
        0.3, "the first temperature from a good start, such as a rounded LP solution", low=1e-6, high=1e6
    )
    end_temperature: float = tunable(0.02, "the last temperature, in the same unit", low=1e-6, high=1e6)
    rebuild_share: float = tunable(
        0.05, "share of moves that take out several jobs and put them back; less on long queues", high=1
    )
    most_removed: int = tunable(13, "the most jobs that such a move takes out", low=2, high=1_000)
    shift_share: float = tunable(
        0.15, "of the other moves, the share that keep a job on its machine; the rest are chains", high=1
    )
    longest_chain: int = tunable(
        4, "the most jobs in a chain, in which each pushes the next to another machine", low=1, high=1_000
    )

    most_plain_start_jobs: int = 300
    """With more jobs, `search` starts from the time prices, whose schedule beats what hot annealing finds."""
    time_price_share: float = 1 / 3
    """The most of the time that goes to those prices, unless the run counts iterations."""
    short_queue: int = 20
    """Rebuilds are slow on longer queues, so their share falls with the cube of the longest one's length."""
    avoidable_cost_factor: float = 2.0
    """A move's estimated cost is at most so many times the gap to the quick bound, for each job."""
    least_move_cost: float = 1e-3
    """The least estimate, in steps, so that there is a temperature even where nothing costs anything."""

    most_list_jobs: int = 300
    """Up to this many jobs, identical machines are annealed as one list. A move takes longer on more."""
    list_start_factor: float = 0.3
    """A factor on the first temperature for the list."""
    list_end_factor: float = 0.2
    """A factor on the last temperature for the list."""

    warm_start_effort: int = 50
    """The effort of the search that gives `exact` and `milp` their first schedule."""
    polish_effort: int = 5
    """The effort of a short run inside branch and price."""
    identical_polish_temperature: float = 0.1
    """On identical machines, such a run starts a rounded LP solution at this, not at `warm_temperature`."""
    dive_temperature: float = 0.04
    """The first temperature of such a run from a late step of a dive."""
    idle_factor: float = 2.0
    """A thread of the tree that has no node reheats the best schedule to this times `warm_temperature`."""


def choose_search(instance: CostInstance) -> tuple[str, str]:
    """Choose how the annealing holds a schedule.

    Returns:
        The name "list" (`lists.py`) or "sequences" (`annealing.py`), and a sentence that gives the reason.
    """
    jobs = len(instance.jobs)
    most = SearchParams.most_list_jobs
    if len(instance.kinds.first) > 1:
        return "sequences", "The machines differ, so a sequence is annealed for each."
    if jobs > most:
        return (
            "sequences",
            f"There are {jobs} jobs, more than {most}, so each machine's sequence is annealed.",
        )
    return "list", f"No machines differ and there are {jobs} jobs, at most {most}, so one list is annealed."
