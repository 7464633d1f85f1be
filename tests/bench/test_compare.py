"""Comparisons against figures worked out by hand. The folder `format1` is frozen: never change it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from milp_sched.bench.plots import mean_progress, time_ratios
from milp_sched.bench.references import Reference
from milp_sched.bench.render import render
from milp_sched.bench.scores import contradictions, grouped, score_runs
from milp_sched.bench.store import load
from tests.bench.helpers import invoke, score

FROZEN = Path(__file__).parent / "format1"


def compared(*arguments):
    ended = invoke("compare", *arguments, "--json")
    assert ended.exit_code == 0, ended.stderr
    return json.loads(ended.stdout)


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
    assert r"a\_b\textbar{}c & 0.01 \\" in " ".join(render(table, "latex").split())
    assert r"| a_b\|c | 0.01 |" in " ".join(render(table, "markdown").split())
    assert render(table, "text").split()[-2:] == ["a_b|c", "0.01"]
    assert render(table, "csv") == "method,gap\na_b|c,0.0001\n"
