"""`ea` takes the paper's steps, and records its parents' spread."""

import numpy as np
import pytest
from matplotlib.cbook import boxplot_stats

import milp_sched as ms
from milp_sched.engine.methods.cost import FITNESSES, SELECTIONS
from milp_sched.heuristics.papers.cost import evolution
from milp_sched.heuristics.papers.cost.spread import box
from milp_sched.heuristics.selection import SCHEMES
from milp_sched.run.jit import kernel
from tests.cost.truth import optimum, tiny, varied


def solve(instance, iterations=None, **params):
    result = ms.solve(instance, "ea", iterations=iterations, params=params, time_limit=120)
    assert "rejected" not in result.stats and "fallback" not in result.stats
    return result


@kernel
def mutate(data, order, machine, gene, target, swapping):
    if swapping:
        evolution._swap_genes(data, order, machine, gene, target)
    else:
        evolution._insert_gene(data, order, machine, gene, target)


@pytest.mark.parametrize(
    ("swapping", "moves", "expected"),
    [
        (True, [(0, 7)], ["735", "469", "128"]),
        (False, [(3, 1), (6, 5)], ["2435", "619", "78"]),
        (False, [(8, 9)], ["2358", "469", "17"]),
        (False, [(0, 6)], ["35", "469", "2178"]),
    ],
)
def test_mutations_give_figure_4_and_reach_both_ends_of_a_machine(swapping, moves, expected):
    order, machine = np.array([2, 3, 5, 4, 6, 9, 1, 7, 8]) - 1, np.zeros(9, dtype=np.int64)
    machine[order] = np.repeat(range(3), 3)
    for gene, target in moves:
        mutate(ms.generate("cost", jobs=9, machines=3).arrays, order, machine, gene, target, swapping)
    assert ["".join(str(job + 1) for job in order if machine[job] == i) for i in range(3)] == expected


@pytest.mark.parametrize("seed", range(10))
def test_tiny_optima_are_reached(seed):
    assert solve(tiny(seed), 300, mutation=0.2).objective == optimum(tiny(seed))


@pytest.mark.parametrize("fitness", FITNESSES)
@pytest.mark.parametrize("selection", SELECTIONS)
def test_no_parent_beats_the_result(selection, fitness):
    result = solve(varied(1, 20, 3), 310, selection=selection, fitness=fitness, population=21, mutation=0.05)
    first, *later = result.stats["population"]
    assert (first["generation"], later[-1]["generation"]) == (0, 310)
    assert first["best"] > min(record["best"] for record in later) >= result.objective - 1e-6


def test_the_spread_is_that_of_the_parents_and_the_wheel_never_picks_the_worst():
    """Of two chromosomes the better is both parents, however the offspring then mutate."""
    first, second = solve(varied(0, 20, 3), 1, population=2, mutation=1).stats["population"]
    assert second["best"] == second["worst"] == first["best"] < first["worst"]


def test_the_papers_generations_are_recorded():
    records = solve(varied(0, 20, 3), population=4).stats["population"]
    assert [record["generation"] for record in records] == list(range(0, 3001, 50))


@pytest.mark.parametrize("seed", range(4))
def test_a_box_is_matplotlibs(seed):
    costs = np.random.default_rng(seed).standard_cauchy(2 + 9 * seed)
    parts = [boxplot_stats(costs)[0][part] for part in ("whislo", "q1", "med", "q3", "whishi")]
    assert list(box(costs).values()) == pytest.approx([min(costs), *parts, max(costs)], abs=1e-6)


def test_the_catalogue_names_every_scheme():
    assert tuple(SCHEMES) == SELECTIONS
