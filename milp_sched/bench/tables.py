"""The tables of a comparison, each a list of flat rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from milp_sched.bench.scores import Score, grouped

Table = list[dict[str, Any]]


def by_method(scores: Sequence[Score]) -> Table:
    groups = grouped(scores, lambda score: (score.entry.problem, score.run.method))
    return [
        {"problem": problem, "method": method, **_summary(group)}
        for (problem, method), group in groups.items()
    ]


def by_size(scores: Sequence[Score]) -> Table:
    groups = grouped(scores, lambda s: (s.entry.problem, s.entry.jobs, s.entry.machines, s.run.method))
    return [
        {**dict(zip(("problem", "jobs", "machines", "method"), key)), **_summary(groups[key])}
        for key in sorted(groups, key=lambda key: key[:3])
    ]


def by_instance(scores: Sequence[Score], columns: Sequence[str]) -> Table:
    """The best objective and bound over the seeds, with means of the rest."""
    rows = []
    for (key, method), group in grouped(scores, lambda score: (score.run.instance, score.run.method)).items():
        first, runs, summary = group[0], [score.run for score in group], _summary(group)
        best, tightest = (min, max) if first.sign > 0 else (max, min)
        rows.append(
            {
                "instance": key,
                "method": method,
                "runs": len(runs),
                "status": "/".join(sorted({run.status for run in runs})),
                "reference": first.reference.best_known,
                "objective": best(_known(run.objective for run in runs), default=None),
                "bound": tightest(_known(run.bound for run in runs), default=None),
                **{
                    name: summary[name]
                    for name in ("rpd", "max_rpd", "gap", "max_gap", "seconds", "peak_mb", "proven_gap")
                },
                **{name: first.reference.columns.get(name) for name in columns},
            }
        )
    return rows


def by_run(scores: Sequence[Score]) -> Table:
    names = ("instance", "method", "seed", "status", "objective", "bound", "seconds", "peak_mb")
    return [
        {
            **{name: getattr(score.run, name) for name in names},
            "rpd": score.rpd,
            "gap": _gap(score),
            "proven_gap": score.proven_gap,
        }
        for score in scores
    ]


def by_column(scores: Sequence[Score], columns: Sequence[str]) -> Table:
    """The RPD of other programs' values in the reference, over the same instances."""
    instances = {score.run.instance: score for score in scores}.values()
    rows = []
    for name in columns:
        values = _known(score.deviation(score.reference.columns.get(name)) for score in instances)
        rows.append({"column": name, "instances": len(values), **_mean_and_max("rpd", values)})
    return rows


def _summary(group: Sequence[Score]) -> dict[str, Any]:
    runs = [score.run for score in group]
    return {
        "runs": len(runs),
        "failed": sum(score.failed for score in group),
        "optimal": sum(run.status == "optimal" for run in runs),
        "infeasible": sum(run.status == "infeasible" for run in runs),
        "reached": sum(score.reached for score in group),
        "beaten": sum(score.beats(score.run.objective, score.base) for score in group),
        **_mean_and_max("rpd", _known(score.rpd for score in group)),
        **_mean_and_max("gap", _known(map(_gap, group))),
        **_mean_and_max("seconds", _known(run.seconds for run in runs)),
        "peak_mb": max(_known(run.peak_mb for run in runs), default=None),
        "proven_gap": _mean_and_max("gap", _known(score.proven_gap for score in group))["gap"],
    }


def _gap(score: Score) -> float | None:
    return None if score.run.gap is None else 100 * score.run.gap


def _mean_and_max(name: str, values: Sequence[float]) -> dict[str, float | None]:
    return {name: fmean(values) if values else None, f"max_{name}": max(values, default=None)}


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]
