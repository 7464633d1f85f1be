"""Rush jobs are placed, and others give way only where that pays."""

import json

import pytest
from click.testing import CliRunner

import milp_sched as ms
from milp_sched.api.rushing import rush
from milp_sched.cli.changes import rush as command
from tests.burn_in import truth


def job(name, *processing):
    return {"name": name, "processing": list(processing), "quantity": 1, "levels": [1]}


DATA = {
    "problem": "burn-in", "machines": ["L", "M"], "days": 1, "capacity": 8, "ratio": [1],
    "jobs": [job("A", 3, 3), job("B", None, 2)],
}  # fmt: skip
PLAN = {"L": ["A"], "M": ["B"]}
QUICK = {"iterations": 20_000, "threads": 1}


@pytest.mark.parametrize(("move_cost", "change", "moved"), [(None, 2, ["A"]), (1.9, 2, ["A"]), (2.1, 4, [])])
def test_a_job_moves_only_if_that_pays(move_cost, change, moved):
    rushed = rush(DATA, PLAN, [job("R", 4, None)], move_cost=move_cost, **QUICK)
    assert (rushed.change, [move["job"] for move in rushed.moved]) == (change, moved)
    assert rushed.result.bound == 5 and rushed.result.status == ("optimal" if moved else "feasible")


def test_a_rush_job_displaces_others_though_leaving_it_out_is_cheaper():
    rushed = rush({**DATA, "unscheduled_penalty": 4}, PLAN, [job("R", None, 8)], **QUICK)
    assert (rushed.displaced, rushed.moved, rushed.change) == (["B"], [], 9)


def test_orders_that_cannot_fit():
    rushed = rush(DATA, PLAN, [job("R", None, 8)], **QUICK)
    assert rushed.result.status == "infeasible" and rushed.change is None and not rushed.displaced


@pytest.mark.parametrize("seed", range(4))
def test_free_moves_give_the_optimum(seed):
    instance = ms.generate("burn-in", seed=seed, jobs=4, machines=2, load=0.3, penalty=9)
    order = {**job("R", 5, 6), "family": "new"}
    rushed = rush(instance, ms.solve(instance, **QUICK), [order], move_cost=0, **QUICK)
    assert rushed.result.objective == pytest.approx(truth.optimum(rushed.instance))


@pytest.mark.parametrize(
    ("plan", "orders", "message"),
    [
        (PLAN, [job("A", 1, 1)], r"jobs\[0\].name: the name 'A' is used twice"),
        (PLAN, [], "one or more jobs"),
        ({"L": ["A"]}, [job("R", 1, 1)], "not a valid plan: job 'B'"),
    ],
)
def test_bad_input(plan, orders, message):
    with pytest.raises(ms.InputError, match=message):
        rush(DATA, plan, orders)


def test_the_command_saves_what_check_accepts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, data in {"i": DATA, "p": PLAN, "o": [job("R", 4, None)]}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(data))
    arguments = ["i.json", "p.json", "o.json", "-o", "new.json", "--save-instance", "big.json"]
    assert "changes by +2, from 3 to 5" in CliRunner().invoke(command, arguments).output
    assert ms.check("big.json", "new.json").objective == 5
    printed = json.loads(CliRunner().invoke(command, [*arguments, "--json"]).stdout)
    assert printed["moved"][0]["to_machine"] == "M" and ms.check("big.json", printed).valid
