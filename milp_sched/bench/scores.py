"""Holds each run against the reference, and every proof against every schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from milp_sched.bench.instances import Entry
from milp_sched.bench.references import Reference
from milp_sched.bench.store import Campaign, Record
from milp_sched.problems import get_problem
from milp_sched.result import differs, relative_gap

K = TypeVar("K")


@dataclass(frozen=True)
class Score:
    """A run, with all that is needed to judge it.

    Attributes:
        run: The finished run.
        entry: Its instance.
        reference: What the reference files say of that instance.
        base: The value that deviations are measured from: the best known, or else the best of any run.
        sign: 1 where less is better, and -1 where more is.
        proven: The best bound that any run on the instance has.
    """

    run: Record
    entry: Entry
    reference: Reference
    base: float | None
    sign: int
    proven: float | None = None

    @property
    def proven_gap(self) -> float | None:
        """In percent, between this run's schedule and `proven`."""
        gap = relative_gap(self.run.objective, self.proven)
        return gap and 100 * gap

    def deviation(self, value: float | None) -> float | None:
        """Measure an objective against `base`.

        Args:
            value: An objective on this run's instance, or None.

        Returns:
            By how many percent it is worse, so negative if it is better. None if either is not known, or if
            `base` is 0 and the value is not.
        """
        if value is None or self.base is None:
            return None
        if not self.beats(value, self.base) and not self.beats(self.base, value):
            return 0.0
        return 100 * self.sign * (value - self.base) / abs(self.base) if self.base else None

    def beats(self, value: float | None, other: float | None) -> bool:
        """Compare two objectives on this run's instance.

        Args:
            value: The objective in question, or None.
            other: The one to beat, or None.

        Returns:
            Whether both are known, and `value` is better by more than rounding.
        """
        if value is None or other is None:
            return False
        return self.sign * (other - value) > 0 and differs(value, other)

    @property
    def rpd(self) -> float | None:
        """The relative percentage deviation of the run's objective from `base`."""
        return self.deviation(self.run.objective)

    @property
    def failed(self) -> bool:
        """Neither a schedule nor a proof that none exists."""
        return self.run.objective is None and self.run.status != "infeasible"

    @property
    def reached(self) -> bool:
        """Whether the run is as good as `base`, or proves infeasibility where no schedule is known."""
        if self.run.status == "infeasible":
            return self.base is None
        return self.run.objective is not None and not self.beats(self.base, self.run.objective)


def grouped(scores: Iterable[Score], key: Callable[[Score], K]) -> dict[K, list[Score]]:
    groups = defaultdict(list)
    for score in scores:
        groups[key(score)].append(score)
    return dict(groups)


def has_two_objectives(campaign: Campaign) -> set[str]:
    """The instances on which some runs have a changed model's objective, and others the problem's."""
    kinds = defaultdict(set)
    for run in campaign.records.values():
        if run.objective is not None or (run.status == "invalid" and run.bound is not None):
            kinds[run.instance].add(run.own_objective is None)
    return {key for key, own in kinds.items() if len(own) > 1}


def _by_own_objective(run: Record) -> Record:
    """A run judged by the problem's objective. What it proved of another objective says nothing of that."""
    if (own := run.own_objective) is None:
        return run
    return replace(
        run, status="feasible", objective=own, bound=None, gap=None, history=[[run.seconds, own, None]]
    )


def score_runs(campaign: Campaign) -> list[Score]:
    """In the campaign's order of instances and methods, whatever the order in which the runs ended."""
    by_instance = defaultdict(list)
    mixed = has_two_objectives(campaign)
    for record in campaign.records.values():
        by_instance[record.instance].append(_by_own_objective(record) if record.instance in mixed else record)
    scores = []
    for key, entry in campaign.instances.items():
        runs, labels = by_instance[key], list(campaign.variants.get(entry.problem, ()))
        runs.sort(key=lambda run: (labels.index(run.method), run.seed))
        sign = -1 if get_problem(entry.problem).maximize else 1
        reference = campaign.references.get(key, Reference(None))
        objectives = [run.objective for run in runs if run.objective is not None]
        best = (min if sign > 0 else max)(objectives, default=None)
        base = best if reference.best_known is None else reference.best_known
        proven = (max if sign > 0 else min)(
            (run.bound for run in runs if run.bound is not None), default=None
        )
        scores += [Score(run, entry, reference, base, sign, proven) for run in runs]
    return scores


def contradictions(scores: Sequence[Score]) -> Iterator[str]:
    """Each claim that cannot be true together with a checked schedule or a reference value."""
    for key, group in grouped(scores, lambda score: score.run.instance).items():
        solved = [score for score in group if score.run.objective is not None]
        best = min(solved, key=lambda score: score.sign * (score.run.objective or 0), default=None)
        reference = group[0].reference
        witnesses = [(reference.best_known, "the reference value")]
        if best is not None:
            witnesses.append((best.run.objective, f"the schedule of {_who(best.run)} with"))
            found = f"{key}: {_who(best.run)} has a schedule with {best.run.objective}"
            if reference.infeasible:
                yield f"{found}, but the reference says that none exists"
            elif reference.optimal and best.beats(best.run.objective, reference.best_known):
                yield f"{found}, which beats the reference's optimum {reference.best_known}"
        for score in group:
            run = score.run
            if run.contradiction:
                yield f"{key}: {_who(run)} refuted its own proof of {run.contradiction}"
            for value, witness in witnesses:
                if value is not None and (run.status == "infeasible" or score.beats(value, run.bound)):
                    claim = "infeasibility" if run.status == "infeasible" else f"the bound {run.bound}"
                    yield f"{key}: {_who(run)} claims {claim}, against {witness} {value}"


def _who(run: Record) -> str:
    return f"{run.method} (seed {run.seed})"
