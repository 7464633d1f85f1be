"""Rank tests of several methods on several instances, with p-values that hold for small samples too.

The tests rank the observations and add up each method's ranks. Friedman's test and the paired Nemenyi test
rank the methods within each instance. The Kruskal-Wallis test and the unpaired Nemenyi test rank all
observations together. The first of each pair asks whether the rank sums vary more than by chance. The second
asks whether two of them lie further apart than the largest and the smallest would by chance, which corrects
for the number of pairs.

If the methods do not differ, every way of dealing the ranks out to them is equally likely. For a small
sample, p is therefore the share of those permutations that are at least as extreme as the data. For a large
one it comes from the limiting distribution: chi-square for Friedman and Kruskal-Wallis, the studentised range
for Nemenyi, and the normal for Wilcoxon. On a few instances those give values that are far too small.

See Hollander, Wolfe and Chicken, Nonparametric Statistical Methods, chapters 3, 6 and 7.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scikit_posthocs as posthocs
from scipy import stats

from milp_sched.problems.numbers import Floats

SMALL_PAIRED_SAMPLE = 50
"""Up to this many instances on which the methods differ, the paired tests count permutations."""
SMALL_UNPAIRED_SAMPLE = 10
"""The same for the unpaired tests. Their rank sums take many more values, so they near their limit sooner."""
MOST_PERMUTATIONS = 49_999
"""Where there are more, this many are drawn at random, from a fixed seed."""


class PValue(NamedTuple):
    """The outcome of a test.

    Attributes:
        p: The p-value, or a matrix with one for each pair of methods.
        source: How it was found: "exact", "permutation" for a random sample of the permutations, or the name
            of a distribution.
    """

    p: Any
    source: str


def wilcoxon(differences: Floats) -> PValue:
    """The two-sided signed-rank test, of differences that are not zero. Equal sizes share their ranks."""
    if len(differences) > SMALL_PAIRED_SAMPLE:
        return PValue(stats.wilcoxon(differences).pvalue, "normal")
    # SciPy's exact distribution holds only without ties. Doubled, shared ranks are whole numbers too.
    ranks = (2 * stats.rankdata(np.abs(differences))).astype(int)
    chance_of_sum = np.ones(1)
    for rank in ranks:  # each rank is in the sum of the positive ones, or not, with equal chance
        chance_of_sum = (np.pad(chance_of_sum, (0, rank)) + np.pad(chance_of_sum, (rank, 0))) / 2
    smaller_sum = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return PValue(min(1.0, 2 * chance_of_sum[: smaller_sum + 1].sum()), "exact")


def friedman(table: Floats) -> tuple[float, PValue]:
    """The statistic and its p-value, for a table of three or more methods by instances."""
    statistic, p = stats.friedmanchisquare(*table)
    if _differ(table).sum() > SMALL_PAIRED_SAMPLE:
        return statistic, PValue(p, "chi-square")
    return statistic, _variation_test(_ranks_within_instances(table), paired=True)


def kruskal_wallis(table: Floats) -> tuple[float, PValue]:
    """The statistic and its p-value, for a table of methods by instances."""
    statistic, p = stats.kruskal(*table)
    if _differ(table).sum() > SMALL_UNPAIRED_SAMPLE:
        return statistic, PValue(p, "chi-square")
    return statistic, _variation_test(overall_ranks(table), paired=False)


def paired_nemenyi(table: Floats) -> PValue:
    """The p-value of each pair of methods, for a table of methods by instances."""
    if _differ(table).sum() > SMALL_PAIRED_SAMPLE:
        return PValue(np.asarray(posthocs.posthoc_nemenyi_friedman(table.T)), "studentised range")
    return _range_test(_ranks_within_instances(table), paired=True)


def unpaired_nemenyi(table: Floats) -> PValue:
    """The p-value of each pair of methods, for a table of methods by instances."""
    if _differ(table).sum() > SMALL_UNPAIRED_SAMPLE:
        return PValue(np.asarray(posthocs.posthoc_nemenyi(table.tolist(), dist="tukey")), "studentised range")
    return _range_test(overall_ranks(table), paired=False)


def overall_ranks(table: Floats) -> Floats:
    """The rank of each observation among all of them."""
    return stats.rankdata(table).reshape(table.shape)


def _differ(table: Floats) -> Any:
    """For each instance, whether the methods do not all tie on it."""
    return np.ptp(table, axis=0) > 0


def _ranks_within_instances(table: Floats) -> Floats:
    """An instance on which all tie adds the same to every rank sum, so it is left out.

    SciPy permutes no fewer than two instances, so one such may have to stay.
    """
    differ = _differ(table)
    kept = np.argsort(~differ, kind="stable")[: max(2, differ.sum())]
    return stats.rankdata(table[:, kept], axis=0)


def _variation_test(ranks: Floats, paired: bool) -> PValue:
    """The statistics of Friedman and of Kruskal and Wallis both grow with the sum of squared rank sums."""

    def squares(sums: Floats) -> Floats:
        return np.sum(sums**2, axis=0)

    return _permutation_test(ranks, paired, squares, squares(ranks.sum(axis=1)))


def _range_test(ranks: Floats, paired: bool) -> PValue:
    """Holds the distance between each two rank sums against the range of all of them."""
    sums = ranks.sum(axis=1)
    distances = np.abs(np.subtract.outer(sums, sums))
    return _permutation_test(ranks, paired, lambda sums: np.ptp(sums, axis=0), distances)


def _permutation_test(
    ranks: Floats, paired: bool, statistic: Callable[[Floats], Floats], observed: Floats
) -> PValue:
    """The share of permutations in which a statistic of the rank sums is at least each observed value.

    Ranks are multiples of a half, so the comparison meets no rounding error.
    """
    by_chance = stats.permutation_test(
        list(ranks),
        lambda *rows, axis: statistic(np.sum(rows, axis=axis)),
        permutation_type="samples" if paired else "independent",
        vectorized=True,
        n_resamples=MOST_PERMUTATIONS,
        batch=1_000,
        rng=0,
    ).null_distribution
    as_extreme = len(by_chance) - np.searchsorted(np.sort(by_chance), observed)
    if len(by_chance) < MOST_PERMUTATIONS:
        return PValue(as_extreme / len(by_chance), "exact")
    # The data count as one more permutation, so that p is never zero and the test keeps its level.
    return PValue((as_extreme + 1) / (len(by_chance) + 1), "permutation")
