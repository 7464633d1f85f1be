"""The statistical tests, against enumeration, closed forms and printed tables."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

from milp_sched.bench import rank_tests
from milp_sched.bench.significance import holm, significance
from tests.bench.helpers import score


def samples(**methods):
    return [
        score(value, method=name, instance=str(index))
        for name, values in methods.items()
        for index, value in enumerate(values)
    ]


def test_significance_against_hand_values():
    overall, pairs = significance(
        samples(a=range(100, 108), b=range(120, 136, 2), c=[*range(150, 171, 3), None])
    )
    assert [row["instances"] for row in overall] == [8, 8, 7]
    assert overall[0]["statistic"] == pytest.approx(16)
    assert overall[1]["statistic"] == pytest.approx(20.48)
    found = {row["test"]: row for row in pairs if (row["first"], row["second"]) == ("a", "c")}
    assert len(found) == 6 and {row["better"] for row in found.values()} == {"a"}
    for test in ("Wilcoxon", "sign"):
        assert (found[test]["p"], found[test]["p_adjusted"]) == pytest.approx((2 / 256, 6 / 256))
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_tamhane_corrects_for_the_number_of_pairs():
    """It takes four methods to tell: three methods make three pairs."""
    a, b = [101, 102, 103, 105], [102, 105, 109, 111]
    _, pairs = significance(samples(a=a, b=b, c=[107, 108, 109, 110], d=[103, 104, 106, 107]))
    first = next(row for row in pairs if row["test"] == "Tamhane")
    assert first["p_adjusted"] == pytest.approx(1 - (1 - stats.ttest_ind(a, b, equal_var=False).pvalue) ** 6)


@pytest.mark.parametrize(("methods", "critical"), [(2, 1.960), (3, 2.343), (4, 2.569), (5, 2.728)])
def test_paired_nemenyi_against_the_studentised_range_table(methods, critical):
    """Mean ranks differ at the 5% level from q sqrt(k (k + 1) / 6N) on, with q the tabled range over √2."""
    instances, scale = 400, (methods * (methods + 1) / 6 / 400) ** 0.5
    # The first two methods take the first two ranks, so their mean ranks differ by (wins − losses) / N.
    wins = int((instances + critical * scale * instances) / 2)
    for won, better in ((wins, None), (wins + 1, "m0")):
        values = {f"m{k}": [100 + 10 * i + k for i in range(instances)] for k in range(methods)}
        values["m0"][won:], values["m1"][won:] = values["m1"][won:], values["m0"][won:]
        row = next(row for row in significance(samples(**values))[1] if row["test"] == "paired Nemenyi")
        assert row["better"] == better and row["p_adjusted"] == pytest.approx(0.05, abs=0.013)


def test_only_the_paired_nemenyi_test_sees_a_small_steady_lead():
    """For two methods it is the sign test."""
    _, pairs = significance(samples(a=range(101, 191, 10), b=range(100, 190, 10)))
    found = {row["test"]: row for row in pairs}
    assert found["paired Nemenyi"]["p_adjusted"] == 2 / 2**9
    assert (found["paired Nemenyi"]["better"], found["Nemenyi"]["better"]) == ("b", None)


def test_ties_decide_nothing():
    overall, pairs = significance(samples(a=[100, 101], b=[100, 101], c=[100, 101]))
    assert {row["note"] for row in overall} == {"all methods tie"}
    assert {(row["p_adjusted"], row["better"]) for row in pairs} == {(1, None)}


def test_four_instances_name_no_winner():
    overall, pairs = significance(samples(a=[100, 101, 102, 103], b=[110, 112, 114, 117]))
    found = {row["test"]: (row["p_adjusted"], row["p_from"]) for row in pairs}
    assert found["Wilcoxon"] == found["sign"] == found["paired Nemenyi"] == (0.125, "exact")
    assert found["Nemenyi"] == (overall[1]["p"], overall[1]["p_from"]) == (2 / 70, "exact")
    assert {(row["better"], row["note"]) for row in pairs} == {(None, "differ on fewer than 6 instances")}


def test_six_instances_are_enough():
    _, pairs = significance(samples(a=range(100, 106), b=range(120, 132, 2)))
    assert [row["better"] for row in pairs] == ["a"] * 6


@pytest.mark.parametrize("differing", [1, 3])
def test_instances_on_which_all_tie_do_not_make_a_sample_large(differing):
    """As when the methods all reach the optimum on most instances."""
    table = np.hstack([np.zeros((3, 200)), np.tile([[0], [1], [2]], differing)])
    assert rank_tests.friedman(table)[1].p == pytest.approx(6 / 6**differing)
    assert rank_tests.paired_nemenyi(table).p[0, 2] == pytest.approx(6 / 6**differing)


def assert_matches_enumeration(overall, pairs, ranks, every_deal):
    sums, by_chance = ranks.sum(axis=1), np.sum(every_deal, axis=2)
    assert overall == (pytest.approx(np.mean(by_chance.var(axis=1) >= sums.var() - 1e-9)), "exact")
    for first, second in combinations(range(len(ranks)), 2):
        share = np.mean(np.ptp(by_chance, axis=1) >= abs(sums[first] - sums[second]))
        assert pairs.p[first, second] == pytest.approx(share)


@pytest.mark.parametrize("seed", range(3))
def test_paired_tests_with_ties_against_enumeration(seed):
    table = np.random.default_rng(seed).integers(0, 3, (3, 4)) + np.array([[0.0], [1], [1]])
    ranks = stats.rankdata(table, axis=0)
    deals = [np.transpose(deal) for deal in product(*map(permutations, ranks.T))]
    assert_matches_enumeration(rank_tests.friedman(table)[1], rank_tests.paired_nemenyi(table), ranks, deals)


@pytest.mark.parametrize("seed", range(3))
def test_unpaired_tests_with_ties_against_enumeration(seed):
    table = np.random.default_rng(seed).integers(0, 3, (3, 2)) + np.array([[0.0], [1], [2]])
    ranks = stats.rankdata(table).reshape(3, 2)
    deals = np.reshape(list(permutations(ranks.flat)), (-1, 3, 2))
    overall, pairs = rank_tests.kruskal_wallis(table)[1], rank_tests.unpaired_nemenyi(table)
    assert_matches_enumeration(overall, pairs, ranks, deals)


def test_wilcoxon_is_exact_with_ties():
    """Differences of one size make it the sign test. The normal approximation gives 0.046 here."""
    assert rank_tests.wilcoxon(np.repeat([1.0, -1.0], [12, 4])).p == pytest.approx(0.0768127)
    differences = np.array([1.0, -1, 2, 2, -2, 3, 5, 5, -7, 8])
    ranks = stats.rankdata(np.abs(differences))
    by_chance = np.array(list(product([-1, 1], repeat=10))) @ ranks
    share = np.mean(np.abs(by_chance) >= abs(np.sign(differences) @ ranks))
    assert rank_tests.wilcoxon(differences).p == pytest.approx(share)


def test_drawn_permutations_are_near_the_exact_value_and_repeatable():
    """For 22 wins in 32 the studentised range gives 0.034."""
    table = np.array([np.zeros(32), np.repeat([1, -1], [22, 10])])
    found = rank_tests.paired_nemenyi(table)
    assert found.source == "permutation"
    assert found.p[0, 1] == pytest.approx(stats.binomtest(22, 32).pvalue, abs=0.003)
    assert found.p[0, 1] == rank_tests.paired_nemenyi(table).p[0, 1]


def test_unpaired_nemenyi_uses_the_studentised_range():
    """Of 36 observations, the methods have the mean ranks 6.5, 18.5 and 30.5. Chi-square gives 0.020."""
    _, pairs = significance(samples(a=range(100, 112), b=range(120, 132), c=range(140, 152)))
    row = next(row for row in pairs if row["test"] == "Nemenyi")
    expected = stats.studentized_range.sf(12 / (36 * 37 / 12 / 12) ** 0.5, 3, np.inf)
    assert (row["p_adjusted"], row["p_from"]) == (pytest.approx(expected), "studentised range")
