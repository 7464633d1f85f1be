"""The papers' statistical tests. An observation is one method's mean RPD on one instance."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import scikit_posthocs as posthocs
from scipy import stats

from milp_sched.bench import rank_tests
from milp_sched.bench.rank_tests import PValue
from milp_sched.bench.scores import Score, grouped
from milp_sched.bench.tables import Table
from milp_sched.problems.numbers import Floats

LEVEL = 0.05
"""A p-value below this is significant."""
LEAST_TO_DECIDE = 6
"""Two methods must differ on this many instances before one is named the better.

Of two equal methods, one wins all of five instances in one campaign of 16, which is more often than `LEVEL`
allows. A test can get below that only by taking one instance's observations for independent, or by leaning on
the ranks of other methods.
"""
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
        ("Friedman", ranked, too_few or _obstacle(ranked), rank_tests.friedman),
        ("Kruskal-Wallis", ranked, _obstacle(ranked), rank_tests.kruskal_wallis),
        ("Welch ANOVA", whole, _obstacle(whole, of_means=True), _welch),
    ):
        statistic, (p, source) = (None, (None, None)) if obstacle else test(data)
        yield {
            "test": name,
            "instances": data.shape[1],
            "statistic": _finite(statistic),
            "p": _finite(p),
            "note": obstacle,
            "p_from": source,
        }


def _welch(table: Floats) -> tuple[float, PValue]:
    statistic, p = stats.f_oneway(*table, equal_var=False)
    return statistic, PValue(p, "F")


class _Comparison(NamedTuple):
    """What one test says of one pair of methods."""

    test: str
    pair: tuple[int, int]
    table: Floats
    """The observations that the test used."""
    p: float | None
    """Before the correction for the number of pairs, unless the test makes that itself."""
    adjusted: PValue
    lead: float
    """Negative if the first method is ahead."""


def _pairs(methods: Sequence[str], ranked: Floats, whole: Floats) -> Iterator[dict[str, Any]]:
    for found in (*_holm_corrected(ranked), *_post_hoc(ranked, whole)):
        first, second = found.pair
        adjusted = _finite(found.adjusted.p)
        is_significant = adjusted is not None and adjusted < LEVEL
        has_enough = np.count_nonzero(found.table[first] != found.table[second]) >= LEAST_TO_DECIDE
        ahead = first if found.lead < 0 else second
        yield {
            "test": found.test,
            "first": methods[first],
            "second": methods[second],
            "instances": found.table.shape[1],
            "p": _finite(found.p),
            "p_adjusted": adjusted,
            "better": methods[ahead] if is_significant and has_enough else None,
            "note": "" if has_enough else f"differ on fewer than {LEAST_TO_DECIDE} instances",
            "p_from": found.adjusted.source,
        }


def _holm_corrected(ranked: Floats) -> Iterator[_Comparison]:
    """The tests that see one pair at a time, and leave out the instances on which it ties."""
    if ranked.shape[1] < 2:
        return
    pairs = list(combinations(range(len(ranked)), 2))
    differences = [(ranked[first] - ranked[second]).round(_DECIMALS) for first, second in pairs]
    for name, test in (("Wilcoxon", _wilcoxon), ("sign", _sign)):
        outcomes = [test(values[values != 0]) for values in differences]
        corrected = holm([raw.p for raw, _ in outcomes])
        for pair, (raw, lead), adjusted in zip(pairs, outcomes, corrected):
            yield _Comparison(name, pair, ranked, raw.p, PValue(adjusted, raw.source), lead)


def _post_hoc(ranked: Floats, whole: Floats) -> Iterator[_Comparison]:
    """The tests that correct for the number of pairs themselves."""
    tests = []  # each with its observations, the values whose means it compares, and its p-values
    if not _obstacle(ranked):
        tests += [
            ("Nemenyi", ranked, rank_tests.overall_ranks(ranked), rank_tests.unpaired_nemenyi(ranked)),
            ("paired Nemenyi", ranked, stats.rankdata(ranked, axis=0), rank_tests.paired_nemenyi(ranked)),
        ]
    if not _obstacle(whole, of_means=True):
        games_howell = PValue(stats.tukey_hsd(*whole, equal_var=False).pvalue, "studentised range")
        tamhane = PValue(np.asarray(posthocs.posthoc_tamhane(whole.tolist())), "t")
        tests += [("Games-Howell", whole, whole, games_howell), ("Tamhane", whole, whole, tamhane)]
    for name, table, compared, (matrix, source) in tests:
        for first, second in combinations(range(len(table)), 2):
            lead = compared[first].mean() - compared[second].mean()
            yield _Comparison(name, (first, second), table, None, PValue(matrix[first, second], source), lead)


def _wilcoxon(differences: Floats) -> tuple[PValue, float]:
    """The p-value, and a number that is negative if the first method is ahead."""
    signed_ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
    return rank_tests.wilcoxon(differences), float(signed_ranks.sum())


def _sign(differences: Floats) -> tuple[PValue, float]:
    """The p-value, and a number that is negative if the first method is ahead."""
    wins = int((differences < 0).sum())
    p = stats.binomtest(wins, len(differences)).pvalue if len(differences) else 1.0
    return PValue(p, "exact"), len(differences) - 2 * wins


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
