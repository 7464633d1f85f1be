"""Which proofs a makespan instance gets, in which order, and why.

`choose_proof` returns a list of stages, which `exact` runs until the gap is closed. The proofs are these:

    subsets      dynamic programming over sets of jobs, for small instances
    assignment   the LP that shares out the jobs, which is a bound alone
    paths        set partitioning over the machines' sequences, priced job by job
    runs         the same, priced by runs of one family (`run_pricing`)
    sharing      the assignment MILP, for instances without setups and releases
    families     a MILP that counts each machine's changes between families
    arcs         the MILP with a variable for each pair of neighbouring jobs, for long machines

The limits of all but the first are here too, so that a choice loads no solver. Every proof is valid on any
instance that it is given, so no threshold here can make a bound false.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from milp_sched.problems.makespan.structure import has_runs, machine_kinds
from milp_sched.problems.ticks import Ticks
from milp_sched.solvers.makespan import subsets

StageName = Literal[
    "subsets",
    "assignment",
    "arc_prices",
    "sharing_lp",
    "volume",
    "partition_lp",
    "partition",
    "sharing",
    "families",
    "arcs",
]


@dataclass(frozen=True)
class SizeLimitParams:
    """The largest instances that each method takes on. Arcs are counted as machines * jobs**2."""

    arc_model_arcs: int = 10_000_000
    """The most arcs of the arc model, which holds a few arrays of that size."""
    path_jobs: int = 600
    """The most jobs for pricing job by job."""
    path_arcs: int = 6_000_000
    """The most arcs for pricing job by job."""
    cover_rows: int = 330
    """The most jobs and machines together for the cover search, whose simplex is dense."""
    family_variables: int = 100_000
    """The most variables of the model of families."""
    jobs_per_family: int = 3
    """With fewer jobs in the mean family, that model is hardly smaller than the arc model."""
    sharing_pairs: int = 50_000
    """The most pairs of a job and a machine in the assignment MILP."""
    sharing_ticks: int = 10**6
    """The greatest makespan, in ticks, for that MILP."""
    run_table_entries: int = 10_000_000
    """The most entries of one table of runs. Beyond this, a cell of its grid is several ticks."""
    run_table_work: int = 400_000_000
    """The most steps to fill the tables of all kinds of machines, with the same effect."""
    run_table_cells_per_job: int = 20
    """On such a coarse grid, the mean job must take at least so many cells."""
    run_table_nearly_exact_cell: int = 10
    """If a cell must have more ticks than this, the times are *fine*, and the table only guides a search."""
    run_table_enough_cells_per_job: int = 1000
    """With fine times, the mean job takes no more than so many cells, since more would only cost time."""


@dataclass(frozen=True)
class ProofChoiceParams:
    """The thresholds between the proofs, and the shares of the time left that the earlier stages get."""

    short_jobs_per_machine: int = 11
    """Set partitioning goes on to a proof up to so many jobs a machine, with families or alike jobs."""
    varied_jobs_per_machine: int = 17
    """The same with setups between jobs, if the jobs' times differ enough."""
    plain_jobs_per_machine: int = 22
    """The same where no setup depends on the order."""
    alike_share: float = 0.7
    """Jobs are alike if the shortest takes this share of the mean. Many orders are then nearly the best."""
    few_jobs: int = 40
    """Up to so many jobs, runs go on to a proof on machines of any length."""
    volume_above_jobs: int = 120
    """With more jobs, the volume algorithm finds the prices for runs sooner than the master LP."""
    few_machines: int = 4
    """With so few machines, and long ones, the model of families is small and goes first."""
    arc_prices_from_jobs_per_machine: int = 7
    """From so many jobs a machine, the arc model gives set partitioning its first prices."""
    path_lp_jobs_per_machine: int = 30
    """Up to so many jobs a machine, the set-partitioning LP is worth solving before the arc model."""
    leading_families_share: float = 1 / 4
    """The share for the model of families where it goes first."""
    bounding_families_share: float = 1 / 3
    """The share for that model with releases, where it can only bound."""
    partition_share: float = 1 / 2
    """The share for set partitioning where a MILP follows it."""
    volume_share: float = 1 / 8
    """The share for the volume algorithm where the assignment MILP follows it."""
    sharing_share: float = 1 / 3
    """The share for the assignment MILP between the set-partitioning LP and the cover search."""


LIMITS = SizeLimitParams()
PARAMS = ProofChoiceParams()


class Stage(NamedTuple):
    """One step of a proof. The functions of `exact` describe each."""

    name: StageName
    proof: str
    """What `stats["proof"]` says while it runs."""
    share: float = 1.0
    """The share of the time left that it may take."""


class ProofChoice(NamedTuple):
    """The proof that suits an instance."""

    name: str
    """The main proof, from the list above."""
    reason: str
    """Sentences with the instance's figures and the thresholds."""
    stages: list[Stage]


_ASSIGNMENT = Stage("assignment", proof="assignment")


def choose_proof(ticks: Ticks, known_makespan: int, patient: bool = True) -> ProofChoice:
    """Choose the proof for an instance.

    Args:
        ticks: The instance's times.
        known_makespan: The makespan of the best schedule so far, in ticks. It sets the size of the tables.
        patient: Whether to add last stages that seldom succeed. Beside a search, the time is better spent
            on that.

    Returns:
        The main proof, the reason for it, and the stages to run.
    """
    if subsets.suits(ticks):
        machines, jobs = ticks.processing.shape
        reason = f"At a size of {jobs} x {machines}, dynamic programming over sets of jobs is sure to finish."
        return ProofChoice("subsets", reason, [Stage("subsets", proof="subsets")])
    if fits_run_table(ticks, known_makespan):
        return _choose_for_runs(ticks, known_makespan, patient)
    return _choose_for_jobs(ticks)


def _choose_for_runs(ticks: Ticks, known_makespan: int, patient: bool) -> ProofChoice:
    """Choose for jobs in families, or without setups, where a table of runs prices the paths."""
    machines, jobs = ticks.processing.shape
    has_families = bool(ticks.group.any())
    families_can_prove = fits_family_model(ticks) and not ticks.release.any()
    families_follow = families_can_prove and (patient or (has_families and jobs <= PARAMS.few_jobs))
    most_jobs = most_jobs_for_runs(ticks)
    may_share = fits_sharing(ticks, known_makespan)
    stages = [_ASSIGNMENT]
    reasons = ["Set partitioning can be priced by runs of one family."]

    if has_families and families_can_prove and jobs > most_jobs and machines <= PARAMS.few_machines:
        stages.append(Stage("families", proof="families", share=PARAMS.leading_families_share))
        reasons.append(f"With at most {PARAMS.few_machines} long machines, the MILP of families goes first.")
    if may_share:
        stages.append(Stage("sharing_lp", proof="runs"))
        reasons.append("With no setups or releases, the assignment MILP joins in if the counts of jobs bind.")
    if jobs > PARAMS.volume_above_jobs:
        stages.append(Stage("volume", proof="runs"))
        reasons.append(f"Above {PARAMS.volume_above_jobs} jobs, the volume algorithm finds the prices.")

    most_jobs = min(most_jobs, LIMITS.cover_rows - machines)
    if jobs <= most_jobs:
        share = PARAMS.partition_share if families_follow else 1.0
        stages.append(Stage("partition", proof="runs", share=share))
        reasons.append(f"With {jobs} jobs, at most {most_jobs} for so many machines, it goes on to a proof.")
    else:
        if jobs <= PARAMS.volume_above_jobs:
            stages.append(Stage("partition_lp", proof="runs"))
        reasons.append(f"With {jobs} jobs, too many for a cover search on so many machines, it only bounds.")

    if may_share:
        stages.append(Stage("sharing", proof="runs"))
    if families_follow:
        stages.append(Stage("families", proof="families"))
        reasons.append("The MILP of families takes up any gap that is left.")
    if patient and fits_arc_model(ticks):
        stages.append(Stage("arcs", proof="arcs"))
    return ProofChoice("runs", " ".join(reasons), stages)


def _choose_for_jobs(ticks: Ticks) -> ProofChoice:
    """Choose for setups between single jobs, or for times too fine for a table of runs."""
    machines, jobs = ticks.processing.shape
    fastest = np.where(ticks.processing > 0, ticks.processing, np.inf).min(axis=0)
    are_alike = fastest.min() >= PARAMS.alike_share * fastest.mean()
    most = PARAMS.short_jobs_per_machine if are_alike else PARAMS.varied_jobs_per_machine
    load = f"{jobs / machines:.3g} jobs a machine, of {'alike' if are_alike else 'varied'} lengths"
    is_middling = (
        PARAMS.arc_prices_from_jobs_per_machine <= jobs / machines <= PARAMS.path_lp_jobs_per_machine
    )
    has_arc_prices = is_middling and fits_paths(ticks)
    stages = [_ASSIGNMENT]
    if has_arc_prices:
        stages.append(Stage("arc_prices", proof="arcs"))

    if not fits_paths(ticks):
        cause = f"With {jobs} jobs the instance is too large for set partitioning"
    elif jobs > most * machines:
        cause = f"With {load}, more than {most}, the machines are too long for set partitioning"
    else:
        reason = f"With {load}, at most {most}, set partitioning is priced job by job."
        return ProofChoice("paths", reason, [*stages, Stage("partition", proof="paths")])

    name, outcome = "assignment", "and no MILP is small enough, so the bound is that of sharing out the work"
    if fits_family_model(ticks):
        share = PARAMS.bounding_families_share if ticks.release.any() else 1.0
        stages.append(Stage("families", proof="families", share=share))
        name, outcome = "families", "and the families are few, so a MILP counts the changes between them"
    elif fits_arc_model(ticks):
        name, outcome = "arcs", "so the arc model is used"
    if fits_arc_model(ticks):
        if has_arc_prices and not are_alike:
            stages.append(Stage("partition_lp", proof="arcs", share=PARAMS.partition_share))
        stages.append(Stage("arcs", proof="arcs"))
    return ProofChoice(name, f"{cause}, {outcome}.", stages)


def most_jobs_for_runs(ticks: Ticks) -> int:
    """Return up to how many jobs set partitioning by runs can go on to a proof, on so many machines."""
    per_machine = PARAMS.short_jobs_per_machine if ticks.group.any() else PARAMS.plain_jobs_per_machine
    return max(PARAMS.few_jobs, per_machine * len(ticks.processing))


def fits_arc_model(ticks: Ticks) -> bool:
    """Return whether the instance is small enough for `arcs`."""
    machines, jobs = ticks.processing.shape
    return machines * jobs**2 <= LIMITS.arc_model_arcs


def fits_paths(ticks: Ticks) -> bool:
    """Return whether the instance is small enough for set partitioning that is priced job by job."""
    machines, jobs = ticks.processing.shape
    return jobs <= LIMITS.path_jobs and machines * jobs**2 <= LIMITS.path_arcs


def fits_family_model(ticks: Ticks) -> bool:
    """Return whether the jobs fall into few enough families for `families`."""
    machines, jobs = ticks.processing.shape
    families = int(ticks.group.max()) + 1
    variables = machines * (jobs + families**2)
    return families * LIMITS.jobs_per_family <= jobs and variables <= LIMITS.family_variables


def fits_sharing(ticks: Ticks, longest: int) -> bool:
    """Return whether `sharing` applies, for makespans up to `longest` ticks.

    Most machines must differ, since the MILP would try each way to number those that are alike.
    """
    is_plain = not (ticks.setup.any() or ticks.first_setup.any() or ticks.release.any())
    is_small = ticks.processing.size <= LIMITS.sharing_pairs and longest <= LIMITS.sharing_ticks
    return is_plain and is_small and 2 * len(machine_kinds(ticks).first) > len(ticks.processing)


def fits_run_table(ticks: Ticks, longest: int) -> bool:
    """Return whether there are few families, and a fine enough grid for makespans up to `longest` ticks."""
    if not has_runs(ticks):
        return False
    cell = run_table_cell(ticks, longest)
    times = ticks.processing[ticks.processing > 0]
    # With several families, a job shorter than a cell would let a path go round for ever.
    paths_end = times.min() >= cell or ticks.group.min() == ticks.group.max()
    return cell == 1 or (paths_end and LIMITS.run_table_cells_per_job * cell <= times.mean())


def run_table_cell(ticks: Ticks, longest: int) -> int:
    """Return the ticks in a cell of the tables of runs up to `longest`. It is 1 if their limits allow."""
    jobs = len(ticks.group)
    families = len(np.unique(ticks.group))
    steps_per_cell = len(machine_kinds(ticks).first) * (3 * jobs + families**2)
    least = 1 + max(
        longest * jobs // LIMITS.run_table_entries, longest * steps_per_cell // LIMITS.run_table_work
    )
    times = ticks.processing[ticks.processing > 0]
    fine_enough = min(int(times.min()), int(times.mean()) // LIMITS.run_table_enough_cells_per_job)
    return least if least <= LIMITS.run_table_nearly_exact_cell else max(least, fine_enough)
