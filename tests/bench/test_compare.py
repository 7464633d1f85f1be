"""Comparisons against figures worked out by hand. The folder `format1` is frozen: never change it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from milp_sched.bench.instances import Entry
from milp_sched.bench.plots import mean_progress, time_ratios
from milp_sched.bench.references import Reference
from milp_sched.bench.render import render
from milp_sched.bench.scores import Score, contradictions, grouped, score_runs
from milp_sched.bench.significance import holm, significance
from milp_sched.bench.store import Record, load
from tests.bench.helpers import invoke

FROZEN = Path(__file__).parent / "format1"


def compared(*arguments):
    ended = invoke("compare", *arguments, "--json")
    assert ended.exit_code == 0, ended.stderr
    return json.loads(ended.stdout)


def score(objective, bound=None, method="m", instance="i", sign=1, reference=None, **fields):
    fields = {"status": "unknown" if objective is None else "feasible", **fields}
    run = Record(instance=instance, method=method, seed=0, objective=objective, bound=bound, **fields)
    return Score(run, Entry(instance, "makespan", 5, 2, "", ""), reference or Reference(None), 100, sign)


def samples(**methods):
    return [
        score(value, method=name, instance=str(index))
        for name, values in methods.items()
        for index, value in enumerate(values)
    ]


def test_format_1_is_read():
    tables = compared(FROZEN, "--column", "all")
    names = (
        "runs",
        "failed",
        "optimal",
        "infeasible",
        "reached",
        "beaten",
        "rpd",
        "max_rpd",
        "gap",
        "seconds",
    )
    auto, search = ([row[name] for name in names] for row in tables["methods"])
    assert auto == pytest.approx([4, 0, 2, 1, 4, 1, -5 / 3, 0, 10 / 3, 4])
    assert search == pytest.approx([4, 2, 0, 0, 0, 0, 15, 20, 22.5, 10])
    assert [(row["jobs"], row["rpd"]) for row in tables["sizes"]] == [(6, -2.5), (6, 10), (8, 0), (8, 20)]
    assert tables["columns"] == [{"column": "peer", "instances": 2, "rpd": 10, "max_rpd": 15}]
    assert [tables["instances"][2][name] for name in ("objective", "bound", "peer")] == [190, 171, 230]


def test_a_later_format_and_a_damaged_log_are_refused(tmp_path):
    copy = shutil.copytree(FROZEN, tmp_path / "copy")
    with (copy / "runs.jsonl").open("a") as log:
        log.write("[]\n")
    assert "line 9: is damaged" in invoke("compare", copy).stderr
    (copy / "campaign.json").write_text('{"format": "milp-sched-campaign/2"}')
    assert "this release reads" in invoke("compare", copy).stderr


def test_the_same_runs_in_two_campaigns_are_kept_apart(tmp_path):
    copy = shutil.copytree(FROZEN, tmp_path / "copy")
    labels = {row["method"] for row in compared(FROZEN, copy)["methods"]}
    assert labels == {"auto@format1", "search@format1", "auto@copy", "search@copy"}


def test_common_leaves_out_a_half_run_instance(tmp_path):
    log = shutil.copytree(FROZEN, tmp_path / "copy") / "runs.jsonl"
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:3]))
    assert [row["runs"] for row in compared(log.parent)["methods"]] == [2, 1]
    assert [row["runs"] for row in compared(log.parent, "--common")["methods"]] == [1, 1]


def test_a_contradiction_is_loud(tmp_path):
    (tmp_path / "r.csv").write_text("instance,best_known\na,99\n")
    ended = invoke("compare", FROZEN, "--reference", tmp_path / "r.csv")
    assert ended.exit_code == 1
    assert "CONTRADICTION: a: auto (seed 0) claims the bound 100" in ended.stderr


@pytest.mark.parametrize(
    ("scores", "count"),
    [
        ([score(100, 100), score(110, 90)], 0),
        ([score(100, 90), score(110, 100.000001)], 1),
        ([score(100, 100, sign=-1), score(90, 110, sign=-1)], 0),
        ([score(100, 110, sign=-1), score(90, 99, sign=-1)], 1),
        ([score(100), score(None, status="infeasible")], 1),
        ([score(None, status="infeasible", reference=Reference(100))], 1),
        ([score(99, reference=Reference(100, optimal=True))], 1),
        ([score(99, reference=Reference(None, infeasible=True))], 1),
        ([score(99, contradiction="the bound 100")], 1),
    ],
)
def test_contradictions(scores, count):
    assert len(list(contradictions(scores))) == count


def test_rpd_is_positive_when_worse():
    assert score(90, sign=-1).rpd == score(110).rpd == replace(score(-110, sign=-1), base=-100).rpd == 10
    assert replace(score(0), base=0).rpd == 0
    assert replace(score(1), base=0).rpd is None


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
    """For two methods it is the normal approximation of the sign test: 9 wins of 9 are z = 3."""
    _, pairs = significance(samples(a=range(101, 191, 10), b=range(100, 190, 10)))
    found = {row["test"]: row for row in pairs}
    assert found["paired Nemenyi"]["p_adjusted"] == pytest.approx(0.0026998, rel=1e-4)
    assert (found["paired Nemenyi"]["better"], found["Nemenyi"]["better"]) == ("b", None)


def test_ties_decide_nothing():
    overall, pairs = significance(samples(a=[100, 101], b=[100, 101], c=[100, 101]))
    assert {row["note"] for row in overall} == {"all methods tie"}
    assert {(row["p_adjusted"], row["better"]) for row in pairs} == {(1, None)}


def test_the_curves():
    methods = grouped(score_runs(load(FROZEN)), lambda score: score.run.method)
    assert mean_progress(methods["search"], np.array([0.05, 1, 9])) == pytest.approx(
        [np.nan, 130, 15], nan_ok=True
    )
    assert time_ratios(methods) == {"auto": [1] * 4, "search": [np.inf] * 4}


def test_everything_is_saved(tmp_path):
    assert invoke("compare", FROZEN, "--out", tmp_path).exit_code == 0
    plots = {f"makespan-{name}.png" for name in ("box", "convergence", "profile")}
    assert plots | {"methods.csv", "sizes.md", "pairs.tex"} <= {path.name for path in tmp_path.iterdir()}


def test_names_are_escaped_and_gaps_rounded_up():
    table = [{"method": "a_b|c", "gap": 0.0001}]
    assert r"a\_b\textbar{}c & 0.01 \\" in render(table, "latex")
    assert r"| a_b\|c | 0.01 |" in render(table, "markdown")
    assert render(table, "csv") == "method,gap\na_b|c,0.0001\n"
