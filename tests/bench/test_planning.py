"""What a command asks for, and what a campaign refuses."""

import sys

import pytest

from milp_sched.bench.campaign import extend
from milp_sched.bench.instances import find_files
from milp_sched.bench.limits import seconds_for
from milp_sched.bench.references import Reference, read_references
from milp_sched.bench.store import Campaign, Record, locked
from milp_sched.bench.variants import Design, expand
from milp_sched.errors import InputError
from tests.bench.helpers import invoke, write_instance


def design(*methods, grid=None, **common):
    return Design(methods, {"time-limit": "10", **common}, grid or {})


def finish(campaign, source, asked, seeds=(0,)):
    runs = extend(campaign, find_files([source]), asked, seeds, {}, {}).runs
    new = [run for run in runs if run not in campaign.records]
    for key, label, seed in new:
        campaign.records[key, label, seed] = Record(instance=key, method=label, seed=seed, status="unknown")
    return new


def test_the_papers_limits():
    assert seconds_for("vallada:30", 100, 10) == 15
    assert seconds_for("per-job:5", 20, 2) == 100
    assert seconds_for("2.5", 20, 2) == 2.5


def test_a_grid_is_full_factorial_where_it_applies():
    grid = {"max_failures": ["2", "3"], "solver": ["highs", "cpsat"]}
    variants = expand(design("sgvns", "tran:warm-start=none", grid=grid), ["makespan", "cost"])
    assert variants["cost"] == {}
    assert {label: (v.solver, v.warm_start, v.params) for label, v in variants["makespan"].items()} == {
        **{
            f"sgvns:max_failures={n},solver={solver}": (solver, None, {"max_failures": n})
            for n in (2, 3)
            for solver in grid["solver"]
        },
        **{f"tran:solver={solver},warm-start=none": (solver, "none", {}) for solver in grid["solver"]},
    }


def test_a_campaign_extends_but_never_mixes(tmp_path):
    campaign = Campaign()
    write_instance(tmp_path / "a.json")
    assert finish(campaign, tmp_path, design("search")) == [("a", "search", 0)]
    write_instance(tmp_path / "b.txt.gz", 1)
    assert len(finish(campaign, tmp_path, design("search", "sgvns"), (0, 1))) == 7
    assert finish(campaign, tmp_path, design("search", **{"time-limit": "10.0"})) == []
    with pytest.raises(InputError, match="iterations None, not 5"):
        finish(campaign, tmp_path, design("search", iterations=5))
    write_instance(tmp_path / "a.json", 2)
    with pytest.raises(InputError, match="differs from the campaign's instance 'a'"):
        finish(campaign, tmp_path, design("search"))


def test_namesakes_get_their_folders_and_copies_count_once(tmp_path):
    for name, seed in (("x/a.json", 0), ("y/a.json", 1), ("x/b.json", 2), ("y/b.json.gz", 2)):
        write_instance(tmp_path / name, seed)
    campaign = Campaign()
    assert [run[0] for run in finish(campaign, tmp_path, design("search"))] == ["x/a", "y/a", "b"]
    assert finish(campaign, tmp_path / "y", design("search")) == []


def test_reference_files_join_but_must_agree(tmp_path):
    first, second = tmp_path / "1.csv", tmp_path / "2.csv"
    first.write_text("instance,best_known,optimal,peer\na,10,yes,12\nb,,infeasible,\n")
    second.write_text("instance,best_known,other,remark\na,10,11,fine\n")
    assert read_references([first, second]) == {
        "a": Reference(10, True, False, {"peer": 12, "other": 11}),
        "b": Reference(None, False, True),
    }
    second.write_text("instance,best_known\na,9\n")
    with pytest.raises(InputError, match=r"2\.csv: line 2"):
        read_references([first, second])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--method", "serch"], "did you mean 'search'"),
        (["--method", "search:x=1"], "no parameter 'x'"),
        (["--method", "search:x"], "is not METHOD"),
        (["--param", "x=1"], "no chosen method has a parameter 'x'"),
        (["--grid", "solver=highs,other"], "no solver 'other'"),
        (["--method", "sgvns", "--grid", "max_failures=0"], "max_failures"),
        (["--warm-start", "nothing"], "no warm-start file or heuristic"),
        (["--time-limit", "soon"], "time limit"),
        (["--seeds", "5-1"], "not a seed"),
        (["--reference", "missing.csv"], "missing.csv"),
        (["missing.json"], "no such file"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, arguments, cause):
    ended = invoke("bench", write_instance(tmp_path / "a.json"), "--out", tmp_path / "out", *arguments)
    assert ended.exit_code == 2 and cause in ended.stderr


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_a_folder_holds_one_campaign_at_a_time(tmp_path, monkeypatch, platform):
    """The library that locks has its own code for each system; ours must not depend on the system."""
    monkeypatch.setattr(sys, "platform", platform)
    with locked(tmp_path), pytest.raises(InputError, match="another bench command"), locked(tmp_path):
        pass
    with locked(tmp_path) as campaign:
        assert not campaign.records
