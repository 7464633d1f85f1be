"""`pbsa` takes the paper's steps, and its own schedules reach tiny optima."""

from pathlib import Path

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.burn_in.solution import load, new_solution, undo
from milp_sched.heuristics.papers.burn_in import pbsa
from milp_sched.heuristics.papers.burn_in.descent import TEMPERATURE, iterate
from milp_sched.heuristics.papers.burn_in.neighbourhoods import MOVE, ONE_FOR_TWO, SWAP, neighbour
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.burn_in.plans import Plan
from milp_sched.run.jit import kernel
from tests.burn_in import truth

CASES = Path(__file__).with_name("cases")


def solve(instance, iterations, **params):
    result = ms.solve(instance, "pbsa", iterations=iterations, threads=1, time_limit=120, params=params)
    assert "rejected" not in result.stats and "fallback" not in result.stats
    return result


def plant(jobs, lines=1, **keys):
    machines = [f"L{line}" for line in range(lines)]
    jobs = [{"processing": [1] * lines, "quantity": 1, "levels": [1], **job} for job in jobs]
    fixed = {"problem": "burn-in", "machines": machines, "days": 1, "capacity": 9, "ratio": [1]}
    return ms.read({**fixed, "jobs": jobs, **keys})


@kernel
def draw(data, solution, rng, kind, order, size):
    if not neighbour(data, solution, rng, kind):
        return False
    for lane in range(len(size)):
        size[lane] = solution.size[lane]
        for place in range(size[lane]):
            order[lane, place] = solution.order[lane, place]
    undo(data, solution)
    return True


def neighbours(instance, start, kind):
    """Plans are written as lanes of jobs' names, with a bar between them."""
    names, data, rng = [job.name for job in instance.jobs], instance.arrays, make_rng(0)
    solution, found = new_solution(data, 1), set()
    load(data, solution, Plan([[*map(names.index, lane)] for lane in start.split("|")], [0] * len(names)))
    order, size = np.zeros_like(solution.order), np.zeros_like(solution.size)
    for _ in range(300):
        if draw(data, solution, rng, kind, order, size):
            found.add("|".join("".join(names[job] for job in jobs[:n]) for jobs, n in zip(order, size)))
    return found


@pytest.mark.parametrize(
    ("kind", "keys", "start", "expected"),
    [
        (SWAP, {}, "ab|c", "cb|a ac|b"),
        (MOVE, {}, "ab|c", "b|ac a|bc cab|"),
        (MOVE, {"capacity": 2}, "ab|c", "b|ac a|bc"),
        (ONE_FOR_TWO, {}, "ab|c", "c|ab"),
        (MOVE, {"unscheduled_penalty": 1}, "a|b", "|ab ba| |b a| ca|b a|cb"),
        (SWAP, {"unscheduled_penalty": 1}, "a|b", "b|a c|b a|c"),
    ],
)
def test_a_neighbourhood_holds_just_its_feasible_plans(kind, keys, start, expected):
    instance = plant([{"name": name} for name in "abc"], 2, **keys)
    assert neighbours(instance, start, kind) == set(expected.split())


def test_a_changed_line_is_grouped_by_family():
    jobs = [{"name": name, "family": family} for name, family in zip("abc", "PQQ")]
    instance = plant(jobs, 2, families=["P", "Q"], setup=1)
    assert neighbours(instance, "ab|c", MOVE) == {"b|ac", "a|bc", "cba|"}


@pytest.mark.parametrize(("name", "optimum"), [("pbsa-drop", 3), ("pbsa-required", 25)])
def test_a_job_is_left_out_where_that_pays_or_makes_room(name, optimum):
    assert solve(CASES / f"{name}.json", 2_000).objective == optimum


@pytest.mark.parametrize("seed", range(12))
def test_tiny_optima_are_reached_with_short_descents(seed):
    """A long descent nearly always undoes the one worse step before it, so some local optima hold it."""
    instance = truth.tiny(seed)
    optimum = truth.optimum(instance)
    result = solve(instance, 20_000, tries=1, population=1)
    assert result.objective == (optimum and pytest.approx(optimum, abs=1e-9))


@pytest.mark.parametrize("neighbourhoods", [2, 3])
def test_it_improves_on_its_start(neighbourhoods):
    instance = ms.generate("burn-in", jobs=20)
    start, end = (solve(instance, count, neighbourhoods=neighbourhoods) for count in (0, 5_000))
    assert end.objective < start.objective


def test_the_start_rule_takes_late_then_long_jobs_first():
    jobs = [
        {"name": name, "processing": [time], "release": release}
        for name, time, release in [("short", 1, 0), ("long", 3, 0), ("late", 2, 1)]
    ]
    assert [row["job"] for row in solve(plant(jobs), 0).schedule] == ["late", "long", "short"]


@pytest.mark.parametrize(("iterations", "temperature"), [(19, 8), (20, 4), (49, 4), (50, 2), (900, 1.5)])
def test_two_neighbourhoods_get_ever_more_tries_until_it_is_cold(iterations, temperature):
    """All plans tie, so every try fails. The descents take 2 × 10 tries, 2 × 15, and so on."""
    instance = plant([{"name": name} for name in "ab"], setup=1)
    result = solve(instance, iterations, hot=8, cold=1.5, cooling=0.5, tries=10, growth=0.5)
    assert result.stats["temperature"] == temperature


def trace(monkeypatch, iterations, temperature):
    """The incumbent's cost and the temperature after each try, with 10 tries for each neighbourhood.

    Two equal jobs start on a line each, at a cost of 1. Every swap ties, and every move costs 2.
    """
    steps = []

    def one_by_one(data, solution, descent, count):
        for _ in range(count):
            iterate(data, solution, descent, 1)
            steps.append((solution.finish.max(), descent.state[TEMPERATURE]))

    monkeypatch.setattr(pbsa, "iterate", one_by_one)
    monkeypatch.setattr("milp_sched.run.Run.done", False)
    instance = plant([{"name": name} for name in "ab"], 2)
    solve(instance, iterations, hot=temperature, cold=temperature / 8, cooling=0.5, tries=10, growth=0)
    return zip(*steps)


@pytest.mark.parametrize(("temperature", "after_the_test"), [(1e6, 2), (1e-6, 1)])
def test_a_worse_plan_is_accepted_only_after_a_whole_descent(monkeypatch, temperature, after_the_test):
    costs, _ = trace(monkeypatch, 20, temperature)
    assert costs == (1,) * 19 + (after_the_test,)


def test_a_gain_on_the_incumbent_restarts_the_descent_though_it_is_no_new_best(monkeypatch):
    """After the test at try 20, ten swaps fail, and try 31 moves a job back. A whole descent follows."""
    costs, temperatures = trace(monkeypatch, 51, 1e6)
    assert costs[20:] == (2,) * 10 + (1,) * 20 + (2,)
    assert temperatures[19:] == (5e5,) * 31 + (2.5e5,)
