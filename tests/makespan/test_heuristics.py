"""The makespan heuristics and the sequencing MILP against brute force and CP-SAT."""

import threading
from itertools import pairwise, permutations

import pytest
from ortools.sat.python import cp_model

import milp_sched as ms
from milp_sched.engine.recipes import makespan as recipe
from milp_sched.heuristics.makespan import search
from milp_sched.heuristics.makespan.params import MoveChoiceParams, SearchParams
from milp_sched.params import tunable_params
from tests.makespan.truth import machine_end, optimum, tiny


@pytest.mark.parametrize("seed", range(22))
@pytest.mark.parametrize(("method", "iterations"), [("search", 3000), ("sgvns", 300), ("evns", 1000)])
def test_heuristics_find_tiny_optima(method, iterations, seed):
    result = ms.solve(tiny(seed), method, iterations=iterations, threads=1)
    assert result.objective == optimum(tiny(seed))
    assert "rejected" not in result.stats


@pytest.mark.parametrize("method", ["search", "auto"])
def test_at_equal_makespan_less_setup_wins(method):
    """The long job fixes the makespan, and the others can be grouped by family for one setup."""
    jobs = [{"name": f"J{j}", "family": "ab"[j % 2], "processing": [None, 1]} for j in range(8)]
    jobs.append({"name": "long", "family": "a", "processing": [100, None]})
    data = {"problem": "makespan", "machines": ["x", "y"], "families": ["a", "b"], "setup": 5, "jobs": jobs}
    start = {"x": ["long"], "y": [f"J{j}" for j in range(8)]}
    result = ms.solve(data, method, warm_start=start, iterations=100)
    assert (result.objective, result.details["total_setup"]) == (100, 5)


def test_search_uses_machines_that_are_slow_for_every_job():
    jobs = [{"name": f"J{j}", "processing": [10] * 9 + [11] * 11} for j in range(20)]
    data = {"problem": "makespan", "machines": [f"M{i}" for i in range(20)], "jobs": jobs}
    assert (
        ms.solve(data, "search", warm_start={"M0": [job["name"] for job in jobs]}, iterations=5000).objective
        == 11
    )


def test_search_orders_a_very_long_machine_nearly_perfectly():
    instance = ms.generate("makespan", jobs=200, machines=1)
    # The assignment bound is about 1.4 a job; so short an annealing alone leaves many times that.
    assert ms.solve(instance, "search", iterations=100).details["total_setup"] < 2 * 200


@pytest.mark.parametrize("families", [0, 2])
@pytest.mark.parametrize("seed", range(6))
def test_cross_exchanges_keep_tiny_schedules_valid(seed, families, monkeypatch):
    monkeypatch.setattr(search, "MOVE_CHOICE", MoveChoiceParams(family_runs_jobs_per_machine=1))
    monkeypatch.setattr(search, "_crossings", lambda times, affinity: 5.0)
    kind = {"families": families, "speeds": seed % 2 == 1, "barred": 0.3 * (seed > 2)}
    instance = ms.generate("makespan", "alike", jobs=6, machines=3, seed=seed, **kind)
    result = ms.solve(instance, "search", iterations=2000, threads=1)
    assert result.objective == optimum(instance)
    assert "rejected" not in result.stats


def test_cross_exchanges_shorten_schedules_on_alike_machines(monkeypatch):
    instance = ms.generate("makespan", "alike", jobs=200, machines=10, families=0)
    crossed = ms.solve(instance, "search", iterations=20_000, threads=1)
    monkeypatch.setattr(search, "_crossings", lambda times, affinity: 0.0)
    assert crossed.objective < ms.solve(instance, "search", iterations=20_000, threads=1).objective


MOVES = {
    "strings": {"jobs": 48, "machines": 8},
    "transfers": {"jobs": 80, "machines": 8},
    "runs": {"family": "alike", "jobs": 80, "machines": 8, "families": 12},
}
FACTORS = [name for name in tunable_params(SearchParams) if name.endswith("_factor")]


@pytest.mark.parametrize("name", FACTORS)
@pytest.mark.parametrize("moves", MOVES)
def test_each_factor_reaches_the_moves_that_it_concerns(moves, name):
    instance = ms.generate("makespan", **MOVES[moves])
    usual = ms.solve(instance, "search", iterations=2000, threads=1)
    changed = ms.solve(instance, "search", iterations=2000, threads=1, params={name: 5})
    assert usual.stats["moves"] == moves
    # A transfer takes out no strings or runs.
    assert (changed.schedule == usual.schedule) == ((moves, name) == ("transfers", "ruin_size_factor"))


@pytest.mark.parametrize("end", ["low", "high"])
@pytest.mark.parametrize("moves", MOVES)
def test_the_factors_at_their_limits_give_valid_schedules(moves, end):
    params = {name: getattr(tunable_params(SearchParams)[name], end) for name in FACTORS}
    instance = ms.generate("makespan", **MOVES[moves])
    result = ms.solve(instance, "search", iterations=2000, threads=1, params=params)
    assert "rejected" not in result.stats
    assert result.objective < ms.solve(instance, "search", iterations=0).objective


def test_dives_can_be_switched_off(monkeypatch):
    calls = []
    monkeypatch.setattr(search, "_anneal", lambda run, choice, stream: calls.append("anneal"))
    monkeypatch.setattr(search, "_dive", lambda run: calls.append("dive"))
    ms.solve(ms.generate("makespan", jobs=130, machines=20), "search", threads=2, params={"dives": False})
    assert calls == ["anneal", "anneal"]


def test_sgvns_reports_its_milp_work():
    result = ms.solve(ms.generate("makespan", jobs=30, machines=2), "sgvns", iterations=5)
    assert result.stats["milp_calls"] > 0 and result.stats["cuts"] > 0


@pytest.mark.parametrize("seed", range(14))
def test_sequencing_matches_brute_force(seed):
    jobs = 9 if seed == 0 else 2 + seed % 6
    instance = ms.generate(
        "makespan", "plant", jobs=jobs, machines=1, families=0, releases=seed % 2, seed=seed
    )
    if seed == 0:  # plain integers keep 9! orders quick
        instance = ms.generate("makespan", jobs=9, machines=1)
        setup = instance.setup[0].astype(int).tolist()
        best = min(sum(setup[a][b] for a, b in pairwise(order)) for order in permutations(range(9)))
        best += sum(job.processing[0] for job in instance.jobs)
    else:
        data = instance.to_dict()
        best = float(min(machine_end(data, 0, order) for order in permutations(range(jobs))))
    found = ms.sequence_jobs(instance, "M1", list(instance.job_index))
    assert found.optimal and found.end == best == ms.check(instance, {"M1": found.order}).objective


def test_sequencing_matches_the_circuit_constraint_at_sixty_jobs():
    instance = ms.generate("makespan", jobs=60, machines=1)
    model = cp_model.CpModel()
    arcs = [(a, b, model.new_bool_var("")) for a in range(61) for b in range(61) if a != b]
    model.add_circuit(arcs)
    model.minimize(sum(int(instance.setup[0, a, b]) * used for a, b, used in arcs if max(a, b) < 60))
    solver = cp_model.CpSolver()
    assert solver.solve(model) == cp_model.OPTIMAL
    found = ms.sequence_jobs(instance, "M1", list(instance.job_index), time_limit=120)
    assert found.optimal
    assert found.end == solver.objective_value + sum(job.processing[0] for job in instance.jobs)


TWO_PAIRS = {
    "problem": "makespan",
    "machines": ["M"],
    "jobs": [{"name": name, "processing": [1]} for name in "abcd"],
    "setup": [[0, 1, 50, 50], [1, 0, 50, 50], [50, 50, 0, 1], [50, 50, 1, 0]],
}


def test_two_cheap_cycles_need_a_cut():
    found = ms.sequence_jobs(TWO_PAIRS, "M", list("acbd"))
    assert (found.end, found.optimal) == (56, True) and found.cuts >= 1


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_resequence_keeps_jobs_on_their_machines(solver):
    instance = ms.generate("makespan", jobs=12, machines=2)
    start = {"M1": [f"J{j}" for j in range(1, 7)], "M2": [f"J{j}" for j in range(7, 13)]}
    result = ms.solve(instance, "resequence", warm_start=start, solver=solver)
    data = instance.to_dict()
    ends = [
        min(machine_end(data, i, order) for order in permutations(range(6 * i, 6 * i + 6))) for i in (0, 1)
    ]
    assert [machine["end"] for machine in result.details["machines"]] == ends
    assert all(row["job"] in start[row["machine"]] for row in result.schedule)


@pytest.mark.parametrize(("method", "threads"), [("search", 2), ("search", 3), ("auto", 2), ("auto", 3)])
def test_on_short_machines_two_threads_dive_with_seeds_of_their_own(method, threads, monkeypatch):
    seeds, both = set(), threading.Barrier(2, timeout=20)

    def dive(run, choice=None):
        seeds.add(run.seed)
        both.wait()
        run.stops[0].set()

    monkeypatch.setattr(search, "_anneal", lambda run, choice, stream: None)
    monkeypatch.setattr(search, "_dive", dive)
    monkeypatch.setattr(recipe, "prove", dive)
    ms.solve(ms.generate("makespan", jobs=130, machines=20), method, threads=threads, time_limit=60)
    assert len(seeds) == 2
