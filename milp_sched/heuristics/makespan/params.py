"""The parameters of the makespan search, and the choice of its moves.

`SearchParams` is what users set. `choose_moves` picks the kind of move, and each kind has a preset of
`AnnealingParams`. Values that concern one move alone are in that move's module. Nothing here imports Numba,
so that the method table can list the parameters at no cost.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from milp_sched.params import tunable
from milp_sched.problems.makespan.structure import has_runs
from milp_sched.problems.ticks import Ticks


class AnnealingParams(NamedTuple):
    """The settings that an annealing kernel takes as an argument. Each kernel reads those that concern it."""

    first_penalty_cap: float
    """The most that a tick past the target may cost at the start, where a tick of work costs about 1."""
    last_penalty_cap: float
    """The same at the end. The cap rises late in the run."""
    least_penalty: float
    """The least that a tick past the target costs."""
    mean_target_until: float = 0.0
    """Up to this share of the run, the target is the machines' mean end if that is lower."""
    first_acceptance: float = 0.0
    """For strings: the share of worse moves that is accepted at the start. The temperature follows it."""
    last_acceptance: float = 0.0
    """The same at the end."""
    first_temperature: float = 0.5
    """For runs and transfers: the first temperature, as a share of the cost of a small worsening move."""
    last_temperature: float = 0.05
    """The same at the end."""
    most_removed: int = 2
    """The most jobs that one removal of strings takes out."""
    longest_string: int = 1
    """The most neighbouring jobs that it takes from one place."""
    most_runs: int = 4
    """The most runs that one removal of runs takes out."""
    swaps: int = 0
    """How often each iteration tries to swap two segments of one machine."""
    crossings: float = 0.0
    """The mean number of cross exchanges that each iteration tries."""
    processing_weight: float = 1.0
    """How much processing times count beside setups. At 0 the search only lowers setups."""
    drift: float = 0.0
    """The share by which a machine's weight moves at each update. Identical machines need none."""


FEW_JOBS_EACH = AnnealingParams(
    first_acceptance=0.02,
    last_acceptance=0.004,
    first_penalty_cap=6.0,
    last_penalty_cap=12.0,
    least_penalty=1.0,
    most_removed=7,
    longest_string=4,
)
"""For strings, with few jobs on each machine. Balance is hard to restore there, so it is always enforced."""
MANY_JOBS_EACH = AnnealingParams(
    first_acceptance=0.01,
    last_acceptance=0.0006,
    first_penalty_cap=0.7,
    last_penalty_cap=5.0,
    least_penalty=0.4,
    mean_target_until=0.95,
    most_removed=10,
    longest_string=6,
)
"""For strings, with many jobs on each machine. Balance is cheap to restore, so it is enforced only late."""
FAMILY_RUNS = AnnealingParams(
    first_penalty_cap=0.7,
    last_penalty_cap=3.0,
    least_penalty=0.2,
    mean_target_until=0.9,
    most_removed=6,
    longest_string=3,
)
"""For runs, with several families and enough jobs on each machine that setups matter more than balance."""
PACKING = AnnealingParams(
    first_penalty_cap=3.0,
    last_penalty_cap=10.0,
    least_penalty=0.2,
    most_removed=6,
    longest_string=2,
)
"""For runs, with no setups or few jobs on each machine, where the problem is mostly one of bin packing."""
TRANSFERS = AnnealingParams(
    first_temperature=0.45,
    last_temperature=0.13,
    first_penalty_cap=0.6,
    last_penalty_cap=4.0,
    least_penalty=0.2,
    mean_target_until=0.95,
)
"""For transfers."""
SETUPS_ONLY = AnnealingParams(
    first_acceptance=0.01,
    last_acceptance=0.001,
    first_penalty_cap=100.0,
    last_penalty_cap=100.0,
    least_penalty=100.0,
    most_removed=8,
    longest_string=3,
    swaps=1,
    processing_weight=0.0,
)
"""For the last pass, which lowers the total setup. The high penalty holds the makespan where it is."""


@dataclass(frozen=True)
class SearchParams:
    """What `--param` sets for `search` and `auto`.

    Each kind of move has its own `AnnealingParams`, so most of these are factors on the one that is chosen.
    """

    start_temperature_factor: float = tunable(
        1.0, "factor on the annealing's first temperature", low=0.01, high=20
    )
    end_temperature_factor: float = tunable(
        1.0, "factor on its last temperature, or on the acceptance rate that steers it", low=0.01, high=20
    )
    ruin_size_factor: float = tunable(
        1.0, "factor on the most jobs or runs that one move takes out", low=0.1, high=10
    )
    penalty_factor: float = tunable(
        1.0, "factor on the penalty for a machine that ends past the target", low=0.01, high=100
    )
    dives: bool = tunable(True, "whether the search may also dive in the set-partitioning LP")

    def applied_to(self, base: AnnealingParams) -> AnnealingParams:
        """Return `base` with the factors applied."""
        return base._replace(
            first_acceptance=base.first_acceptance * self.start_temperature_factor,
            first_temperature=base.first_temperature * self.start_temperature_factor,
            last_acceptance=base.last_acceptance * self.end_temperature_factor,
            last_temperature=base.last_temperature * self.end_temperature_factor,
            most_removed=max(2, round(base.most_removed * self.ruin_size_factor)),
            longest_string=max(1, round(base.longest_string * self.ruin_size_factor)),
            most_runs=max(1, round(base.most_runs * self.ruin_size_factor)),
            first_penalty_cap=base.first_penalty_cap * self.penalty_factor,
            last_penalty_cap=base.last_penalty_cap * self.penalty_factor,
            least_penalty=base.least_penalty * self.penalty_factor,
        )


@dataclass(frozen=True)
class MoveChoiceParams:
    """Which moves an instance gets, and how often."""

    transfers_jobs_per_machine: int = 7
    """Transfers serve from this many jobs a machine."""
    many_jobs_per_machine: int = 11
    """From this many jobs a machine, strings use `MANY_JOBS_EACH`."""
    family_runs_jobs_per_machine: int = 5
    """From this many jobs a machine, runs of several families use `FAMILY_RUNS`."""
    transfers_per_iteration: int = 8
    """So many transfers count as one iteration, since they take about as long as one ruin and recreate."""
    jobs_per_swap: int = 8
    """Strings get about one segment swap an iteration for so many jobs a machine."""
    most_swaps: int = 4
    """The most segment swaps an iteration."""
    alike_regret: float = 0.02
    """Machines are alike if a job usually loses at most this share of its time on its second best."""
    crossing_work: int = 16
    """An iteration has this * machines**2 / jobs cross exchanges, since those of long machines cost more."""
    most_crossings: float = 2.0
    """The most cross exchanges an iteration."""
    run_crossings: float = 0.4
    """Moves of runs do most of what a cross exchange does, so they get only so many, where it is cheap."""


@dataclass(frozen=True)
class DivingChoiceParams:
    """When the search dives in the set-partitioning LP, and for how long."""

    least_jobs: int = 30
    """Dives pay from this many jobs."""
    most_jobs: int = 300
    """Dives pay up to this many jobs."""
    most_jobs_per_machine: int = 13
    """Dives pay up to this many jobs a machine."""
    leading_jobs_per_machine: int = 10
    """Up to this many jobs a machine they tend to beat annealing, unless there are families or releases."""
    least_seconds: float = 3.0
    """With less time left, no dive begins."""
    annealing_share: float = 0.2
    """Where dives lead, a thread anneals for this share of the time before it turns to them."""
    diving_share: float = 0.85
    """It then dives for this share of what is left."""


MOVE_CHOICE = MoveChoiceParams()
DIVING = DivingChoiceParams()


class MoveChoice(NamedTuple):
    """The moves that suit an instance."""

    name: Literal["runs", "transfers", "strings"]
    reason: str
    """A sentence with the instance's figures."""


def choose_moves(ticks: Ticks) -> MoveChoice:
    """Return the kind of move that suits an instance with the times `ticks`, and why."""
    machines, jobs = ticks.processing.shape
    least = MOVE_CHOICE.transfers_jobs_per_machine
    if has_runs(ticks):
        groups = len(np.unique(ticks.group))
        cause = f"The {jobs} jobs are in {groups} families" if groups > 1 else "No setup depends on the order"
        return MoveChoice("runs", f"{cause}, so the search moves whole runs of jobs and exchanges subsets.")
    if machines == 1:
        cause = "There is one machine"
    elif ticks.release.any():
        cause = "Jobs have releases"
    elif jobs < least * machines:
        cause = f"There are {jobs / machines:.3g} jobs a machine, fewer than {least}"
    else:
        return MoveChoice(
            "transfers",
            f"There are {jobs / machines:.3g} jobs a machine, at least {least}, and no releases, so the "
            "search transfers jobs and orders each machine anew. It moves strings instead while a machine "
            "is empty or very long, or if the setups are nearly symmetric.",
        )
    return MoveChoice("strings", f"{cause}, so the search removes and reinserts short strings of jobs.")


def dives_pay(ticks: Ticks) -> bool:
    """Return whether the instance has a size at which one thread of dives is worth its time."""
    machines, jobs = ticks.processing.shape
    in_range = DIVING.least_jobs <= jobs <= DIVING.most_jobs
    return in_range and machines < jobs <= DIVING.most_jobs_per_machine * machines


def dives_lead(ticks: Ticks) -> bool:
    """Return whether dives tend to beat annealing on the instance, so that a second thread of them pays."""
    machines, jobs = ticks.processing.shape
    is_short = jobs <= DIVING.leading_jobs_per_machine * machines
    return dives_pay(ticks) and is_short and not (has_runs(ticks) or ticks.release.any())
