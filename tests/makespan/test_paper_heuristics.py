"""The parts of SGVNS and EVNS against neighbourhoods that are listed in plain Python."""

from itertools import permutations, product

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.makespan.lines import load, make_lines, make_times, to_sequences
from milp_sched.heuristics.papers.makespan import evns, evns_evolution, moves, neighbours
from milp_sched.heuristics.papers.makespan.evns_state import make_state
from milp_sched.heuristics.papers.makespan.params import EvnsParams
from milp_sched.heuristics.papers.makespan.sgvns import shake_level
from milp_sched.heuristics.rng import make_rng
from milp_sched.run.jit import kernel
from tests.makespan.truth import machine_end

PLAN = ((0, 1, 2, 3), (4, 5, 6), (7,))


@kernel
def random_move(times, lines, rng, kind):
    moves.random_move(times, lines, rng, kind)


@kernel
def best_transfer(times, lines, machine, position, swapping, span):
    return neighbours.best_transfer(times, lines, machine, position, swapping, span, True)


@kernel
def improve_within(times, lines, kind, position):
    if kind == moves.SHIFT:
        neighbours.shift_best(times, lines, np.int64(0), position)
    else:
        neighbours.switch_best(times, lines, np.int64(0), position)


@kernel
def cross(times, state, low, high):
    evns_evolution.cross(times, state, low, high)


@kernel
def explore(times, settings, state, spent):
    evns_evolution.explore(times, settings, state, spent)


def plant(seed, **settings):
    settings = {"jobs": 8, "machines": 3, "families": 0, "barred": 0, "releases": seed % 2 / 2, **settings}
    return ms.generate("makespan", "plant", seed=seed, **settings)


def frozen(plan):
    return tuple(map(tuple, plan))


def ends(data, plan):
    return [machine_end(data, machine, order) for machine, order in enumerate(plan)]


def neighbourhood(plan, kind, only=None):
    """Every other plan that one move gives, or one move of the job at `only`."""
    places = [(machine, position) for machine, jobs in enumerate(plan) for position in range(len(jobs))]
    found = set()
    for (a, x), b in product([only] if only else places, range(len(plan))):
        if (a != b) == (kind in (moves.TASK_MOVE, moves.SWAP)):
            for y in range(len(plan[b]) + (kind == moves.TASK_MOVE)):
                new = [list(jobs) for jobs in plan]
                if kind in (moves.SWITCH, moves.SWAP):
                    new[a][x], new[b][y] = new[b][y], new[a][x]
                else:
                    new[b].insert(y, new[a].pop(x))
                found.add(frozen(new))
    return found - {plan}


def plan_of(instance, result):
    rows = sorted(result.schedule, key=lambda row: row["start"])
    return frozen(
        [instance.job_index[row["job"]] for row in rows if row["machine"] == name]
        for name in instance.machines
    )


@pytest.mark.parametrize("kind", [moves.SHIFT, moves.SWITCH, moves.TASK_MOVE, moves.SWAP])
def test_a_random_move_reaches_its_whole_neighbourhood_and_nothing_else(kind):
    times, rng, seen = make_times(plant(0).ticks), make_rng(0), set()
    lines = make_lines(times, PLAN)
    for _ in range(1000):
        load(times, lines, PLAN)
        random_move(times, lines, rng, kind)
        seen.add(frozen(to_sequences(lines)))
    assert seen == neighbourhood(PLAN, kind)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [moves.TASK_MOVE, moves.SWAP])
def test_the_best_transfer_of_each_job(seed, kind):
    instance = plant(seed)
    data, times, swapping = instance.to_dict(), make_times(instance.ticks), int(kind == moves.SWAP)
    lines, span = make_lines(times, PLAN), max(ends(data, PLAN))

    def rank(plan):
        values = ends(data, plan)
        return max(values) > span, values.count(span), sum(values)

    for machine, position in [(a, x) for a, jobs in enumerate(PLAN) for x in range(len(jobs))]:
        _, other, place = best_transfer(times, lines, machine, position, swapping, lines.end.max())
        plan = [list(jobs) for jobs in PLAN]
        if other >= 0:
            partner = plan[other][place : place + swapping]
            plan[other][place : place + swapping] = [plan[machine][position]]
            plan[machine][position : position + 1] = partner
        assert rank(plan) == min(map(rank, {PLAN} | neighbourhood(PLAN, kind, (machine, position))))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [moves.SHIFT, moves.SWITCH])
def test_the_best_move_within_a_machine(seed, kind):
    instance, plan = plant(seed, machines=1), (tuple(range(8)),)
    data, times, reached = instance.to_dict(), make_times(instance.ticks), []
    for position in range(8):
        lines = make_lines(times, plan)
        improve_within(times, lines, kind, position)
        reached.append(ends(data, to_sequences(lines)))
    assert min(reached) == min(ends(data, other) for other in {plan} | neighbourhood(plan, kind))


@pytest.mark.parametrize(
    ("low", "high", "child"),
    [(2, 8, [[0, 1, 7, 5], [3], [6, 2, 4]]), (3, 6, [[0, 1, 2, 5], [3, 6], [4, 7]])],
)
def test_crossovers_worked_by_hand(low, high, child):
    times = make_times(plant(0).ticks)
    state = make_state(times, PLAN, 0)
    load(times, state.best, [[7, 5, 0], [3, 1], [6, 2, 4]])
    cross(times, state, low, high)
    assert to_sequences(state.trial) == child


def explored(switching, spent):
    """From a good schedule of 40 jobs: how many change machine, and how much the makespan rises."""
    instance = ms.generate("makespan", jobs=40, machines=5)
    times = make_times(instance.ticks)
    state = make_state(times, plan_of(instance, ms.solve(instance, "vns", iterations=20, threads=1)), 0)
    before, span = state.current.machine_of.copy(), state.current.end.max()
    params = EvnsParams(
        temperature=0.5,
        decay=0.08,
        has_first_stage=True,
        switching=switching,
        offspring=10,
        mutation=0.2,
        max_diversity=0.7,
        min_diversity=0.05,
    )
    explore(times, params, state, spent)
    return np.count_nonzero(state.current.machine_of != before), state.current.end.max() - span


@pytest.mark.parametrize(("spent", "jobs"), [(0.0, 28), (0.5, 15), (1.0, 2)])
def test_the_first_stage_ends_at_the_diversity_of_equation_7(spent, jobs):
    """The last mutation may be a swap, which moves one job more than is needed."""
    assert explored(True, spent)[0] in (jobs, jobs + 1)


def test_without_switching_the_first_stage_only_descends():
    assert explored(False, 0.0) == (0, 0)


def schedule(method, **params):
    instance = ms.generate("makespan", jobs=60, machines=8)
    return ms.solve(instance, method, params=params, iterations=80, threads=1).schedule


def test_without_switching_the_second_stage_never_ends():
    assert schedule("evns", switching=False, patience=1) == schedule("evns", switching=False, patience=50)


@pytest.mark.parametrize(
    "change",
    [
        {"switching": False},
        {"offspring": 3},
        {"crossover": 1},
        {"mutation": 1},
        {"max_diversity": 0.3},
        {"min_diversity": 0.5},
        {"patience": 2},
        {"temperature": 0},
        {"decay": 0.9},
    ],
    ids=str,
)
def test_each_parameter_steers_evns(change):
    assert schedule("evns", **change) != schedule("evns")


def test_the_shake_level_follows_algorithm_2():
    levels = [shake_level(failures, max_failures=9, max_level=4) for failures in range(40)]
    assert levels == [2] * 9 + [3] * 9 + [4] * 22


@pytest.mark.parametrize("seed", range(6))
def test_sgvns_ends_in_a_local_optimum_of_its_three_neighbourhoods(seed):
    instance = plant(seed, jobs=14)
    start = {"M1": list(instance.job_index)}
    result = ms.solve(instance, "sgvns", warm_start=start, iterations=2, threads=1)
    data, plan = instance.to_dict(), plan_of(instance, result)
    for machine, jobs in enumerate(plan):
        assert ends(data, plan)[machine] == min(machine_end(data, machine, o) for o in permutations(jobs))
    others = neighbourhood(plan, moves.TASK_MOVE) | neighbourhood(plan, moves.SWAP)
    assert min(max(ends(data, other)) for other in others) >= max(ends(data, plan))


def test_sgvns_shortens_a_machine_by_giving_it_a_job():
    """Only c can stand between a and b, which otherwise need a setup of 50."""
    processing = {"a": [1, None], "b": [1, None], "c": [1, 1]}
    jobs = [{"name": name, "processing": times} for name, times in processing.items()]
    setup = [[0, 50, 1], [50, 0, 50], [50, 1, 0]]
    data = {"problem": "makespan", "machines": ["x", "y"], "jobs": jobs, "setup": setup}
    assert ms.solve(data, "sgvns", warm_start={"x": ["a", "b"], "y": ["c"]}, iterations=0).objective == 5


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("method", "params"), [("vns", {}), ("evns", {"switching": False})])
def test_the_ablations_end_in_a_local_optimum(method, params, seed):
    instance = plant(seed, jobs=14)
    result = ms.solve(instance, method, params=params, iterations=50, threads=1)
    data, plan = instance.to_dict(), plan_of(instance, result)
    others = set().union(*(neighbourhood(plan, kind) for kind in range(4)))
    assert min(max(ends(data, other)) for other in others) >= max(ends(data, plan))


def test_the_schedule_does_not_depend_on_when_the_clock_ends_a_slice(monkeypatch):
    def solve(iterations_per_slice):
        def drive(run, advance, publish):
            for first in range(0, 80, iterations_per_slice):
                advance(first, first + iterations_per_slice, 0.0, 1 / 80)
                publish()

        monkeypatch.setattr(evns, "drive", drive)
        instance = ms.generate("makespan", jobs=30, machines=5, seed=1)
        return ms.solve(instance, "vns", iterations=80, seed=3, threads=1).schedule

    assert solve(1) == solve(80)
