"""The tables of sections 4.4 and 4.5 of the batch thesis: thesis_findings.py CAMPAIGN...

The thesis tests each case by itself, with a seed as an observation; `compare` tests across instances.
"""

from __future__ import annotations

import json
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import scikit_posthocs as posthocs
from scipy import stats

from milp_sched.bench.significance import LEVEL
from milp_sched.bench.store import load
from milp_sched.problems.numbers import Floats

GROUPS = ("elementary", "intermediate", "challenging")
METHODS = ("cuckoo", "ga-keys", "ga-batches", "pso", "tabu", "vns")
MEASURES = (
    "total_duration",
    "makespan",
    "idle_time",
    "scheduled_jobs",
    "parallel_percent",
    "available_space",
)
SIGN_LEVEL = 0.1
"""Five observations cannot reach 0.05."""

Case = dict[str, list[dict[str, float]]]
"""By method, the measures of each seed's schedule."""


def read_cases(folders: Iterable[Path]) -> dict[int, Case]:
    cases: dict[int, Case] = defaultdict(lambda: defaultdict(list))
    for folder in folders:
        for (instance, method, seed), run in sorted(load(folder).records.items()):
            if run.result is None or run.objective is None:
                sys.exit(f"{folder}: {method} has no schedule for {instance} with the seed {seed}")
            details = json.loads((folder / run.result).read_bytes())["details"]
            cases[int(instance.removeprefix("case-"))][method].append(details)
    return cases


def values(case: Case, method: str, measure: str = "profit") -> Floats:
    return np.array([run[measure] for run in case[method]], dtype=float)


def rank_winner(profits: Floats) -> int | None:
    """Section 4.5.1: Friedman, then Wilcoxon by (4.19) and the sign test on the two highest medians."""
    medians = np.median(profits, axis=1)
    second, first = np.argsort(medians)[-2:]
    if medians[first] == medians[second] or not stats.friedmanchisquare(*profits).pvalue < LEVEL:
        return None
    leads = profits[first] - profits[second]
    wilcoxon = stats.wilcoxon(leads, zero_method="zsplit", correction=False, method="approx").pvalue
    sign = stats.binomtest(int((leads > 0).sum()), int((leads != 0).sum())).pvalue
    return int(first) if wilcoxon < LEVEL and sign < SIGN_LEVEL else None


def mean_winner(profits: Floats) -> int | None:
    """Section 4.5.3: Welch's ANOVA, then Games-Howell and Tamhane's T2 on the two highest means.

    Dunnett's T3, the thesis's third test, rejects whenever T2 does.
    """
    if not np.ptp(profits, axis=1).all() or not stats.f_oneway(*profits, equal_var=False).pvalue < LEVEL:
        return None
    second, first = np.argsort(profits.mean(axis=1))[-2:]
    if not np.asarray(posthocs.posthoc_tamhane(profits.tolist()))[first, second] < LEVEL:
        return None
    return int(first) if stats.tukey_hsd(*profits, equal_var=False).pvalue[first, second] < LEVEL else None


def increase(cases: Sequence[Case], method: str, over: str) -> str:
    """The mean percentage by which one method's best profit exceeds another's, where both ran."""
    ratios = [values(c, method).max() / values(c, over).max() for c in cases if method in c and over in c]
    return f"{100 * (np.mean(ratios) - 1):.1f}"


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (["method", *header], ["---"] * (len(header) + 1), *rows):
        print("|", " | ".join(map(str, row)), "|")


def report(cases: Sequence[Case]) -> None:
    ran = {method: own for method in METHODS if (own := [case for case in cases if method in case])}
    show(
        "Percent more profit than the column's method, best of the seeds (Tables 4.7 to 4.9)",
        list(ran),
        ([method, *(increase(cases, method, over) for over in ran)] for method in ran),
    )
    show(
        "Means of the other measures (sections 4.4.1 to 4.4.3)",
        MEASURES,
        (
            [method, *(f"{np.mean([values(case, method, key) for case in own]):.1f}" for key in MEASURES)]
            for method, own in ran.items()
        ),
    )
    wins: Counter[tuple[str, object]] = Counter()
    for case in cases:
        names, profits = list(case), np.array([values(case, method) for method in case])
        for test in (rank_winner, mean_winner):
            if (winner := test(profits)) is not None:
                wins[names[winner], test] += 1
    show(
        "Cases in which a method beats all others (Tables 4.20 to 4.22, and 4.26 to 4.28)",
        ["cases", "Friedman", "Welch"],
        ([name, len(own), wins[name, rank_winner], wins[name, mean_winner]] for name, own in ran.items()),
    )


def main(folders: Sequence[str]) -> None:
    warnings.simplefilter("ignore")
    cases = read_cases(map(Path, folders))
    for index, group in enumerate(GROUPS):
        if own := [case for number, case in cases.items() if (number - 1) // 50 == index]:
            print(f"\n### {group}: {len(own)} cases")
            report(own)


if __name__ == "__main__":
    main(sys.argv[1:])
