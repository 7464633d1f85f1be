"""The papers' statistical tests. An observation is one method's mean RPD on one instance."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import scikit_posthocs as posthocs
from scipy import stats

from milp_sched.bench.scores import Score, grouped
from milp_sched.bench.tables import Table
from milp_sched.problems.numbers import Floats

LEVEL = 0.05
_DECIMALS = 9
"""Values that agree to this many decimals are ties."""


def significance(scores: Sequence[Score]) -> tuple[Table, Table]:
    """The tests of all methods together, and those of each pair, for every problem with two methods."""
    overall, pairs = [], []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for problem, group in grouped(scores, lambda score: score.entry.problem).items():
            methods, ranked, whole = observations(group)
            if len(methods) > 1:
                overall += [{"problem": problem, **row} for row in _overall(ranked, whole)]
                pairs += [{"problem": problem, **row} for row in _pairs(methods, ranked, whole)]
    return overall, pairs


def observations(scores: Sequence[Score]) -> tuple[list[str], Floats, Floats]:
    """The methods, and two tables of method by instance, over the instances that all methods ran.

    The first is for rank tests: a method with a failed run is worse there than any without. The second,
    for tests of means, leaves such instances out.
    """
    methods = list(grouped(scores, lambda score: score.run.method))
    columns = []
    for group in grouped(scores, lambda score: score.run.instance).values():
        runs = grouped(group, lambda score: score.run.method)
        measurable = all(score.rpd is not None or score.run.objective is None for score in group)
        if len(runs) == len(methods) and group[0].base is not None and measurable:
            rpds = [[math.nan if s.rpd is None else s.rpd for s in runs[method]] for method in methods]
            columns.append([np.mean(values) for values in rpds])
    table = np.array(columns, dtype=float).reshape(-1, len(methods)).T.round(_DECIMALS)
    failed = np.isnan(table)
    worse_than_all = 1 + 3 * np.abs(table[~failed]).max(initial=0)
    return methods, np.where(failed, worse_than_all, table), table[:, ~failed.any(axis=0)]


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction."""
    adjusted, floor = list(p_values), 0.0
    for rank, index in enumerate(np.argsort(p_values)):
        adjusted[index] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[index]))
    return adjusted


def _obstacle(data: Floats, of_means: bool = False) -> str:
    """Why a test cannot be made, if it cannot."""
    if data.shape[1] < 2:
        return "needs two instances"
    if (data == data[0]).all():
        return "all methods tie"
    return "a method's RPD does not vary" if of_means and (np.ptp(data, axis=1) == 0).any() else ""


def _overall(ranked: Floats, whole: Floats) -> Iterator[dict[str, Any]]:
    too_few = "needs three methods" if len(ranked) < 3 else ""
    for name, data, obstacle, test in (
        ("Friedman", ranked, too_few or _obstacle(ranked), stats.friedmanchisquare),
        ("Kruskal-Wallis", ranked, _obstacle(ranked), stats.kruskal),
        ("Welch ANOVA", whole, _obstacle(whole, True), lambda *rows: stats.f_oneway(*rows, equal_var=False)),
    ):
        statistic, p = (None, None) if obstacle else map(_finite, test(*data))
        yield {"test": name, "instances": data.shape[1], "statistic": statistic, "p": p, "note": obstacle}


def _pairs(methods: Sequence[str], ranked: Floats, whole: Floats) -> Iterator[dict[str, Any]]:
    pairs = list(combinations(range(len(methods)), 2))

    def rows(name: str, data: Floats, raw: Any, adjusted: Any, leads: Any) -> Iterator[dict[str, Any]]:
        for (a, b), p, corrected, lead in zip(pairs, raw, map(_finite, adjusted), leads):
            decided = corrected is not None and corrected < LEVEL
            yield {
                "test": name,
                "first": methods[a],
                "second": methods[b],
                "instances": data.shape[1],
                "p": _finite(p),
                "p_adjusted": corrected,
                "better": methods[a if lead < 0 else b] if decided else None,
            }

    if ranked.shape[1] >= 2:
        differences = [(ranked[a] - ranked[b]).round(_DECIMALS) for a, b in pairs]
        for name, test in (("Wilcoxon", _wilcoxon), ("sign", _sign)):
            raw, leads = zip(*(test(d[d != 0]) if d.any() else (1.0, 0.0) for d in differences))
            yield from rows(name, ranked, raw, holm(raw), leads)
    for name, data, centres, matrix in _post_hoc(ranked, whole):
        leads = tuple(centres[a].mean() - centres[b].mean() for a, b in pairs)
        yield from rows(name, data, [None] * len(pairs), [np.asarray(matrix)[pair] for pair in pairs], leads)


def _post_hoc(ranked: Floats, whole: Floats) -> Iterator[tuple[str, Floats, Floats, Any]]:
    """Tests that correct for the number of pairs themselves, with the values whose means they compare."""
    if not _obstacle(ranked):
        ranks = stats.rankdata(ranked).reshape(ranked.shape)
        yield "Nemenyi", ranked, ranks, posthocs.posthoc_nemenyi(ranked.tolist())
        within = stats.rankdata(ranked, axis=0)
        yield "paired Nemenyi", ranked, within, posthocs.posthoc_nemenyi_friedman(ranked.T)
    if not _obstacle(whole, of_means=True):
        yield "Games-Howell", whole, whole, stats.tukey_hsd(*whole, equal_var=False).pvalue
        yield "Tamhane", whole, whole, posthocs.posthoc_tamhane(whole.tolist())


def _wilcoxon(differences: Floats) -> tuple[float, float]:
    """The p-value, and a number that is negative if the first method is ahead."""
    signed_ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
    return float(stats.wilcoxon(differences).pvalue), float(signed_ranks.sum())


def _sign(differences: Floats) -> tuple[float, float]:
    wins = int((differences < 0).sum())
    return float(stats.binomtest(wins, len(differences)).pvalue), len(differences) - 2 * wins


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
