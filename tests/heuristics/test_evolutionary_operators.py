"""The selection schemes and permutation operators that the evolutionary algorithms share."""

import numpy as np
import pytest

from milp_sched.heuristics.operators import insert, order_crossover, swap
from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.selection import SCHEMES, select
from milp_sched.run.jit import kernel


@kernel
def call_select(rng, scheme, fitness, chosen, wheel):
    select(rng, scheme, fitness, chosen, wheel)


@kernel
def call_crossover(first, second, start, stop, child, kept):
    order_crossover(first, second, start, stop, child, kept)


@kernel
def call_mutations(swapped, moved, source, target):
    swap(swapped, source, target)
    insert(moved, source, target)


def counts(scheme, fitness, places):
    chosen = np.zeros(places, dtype=np.int64)
    call_select(make_rng(1), SCHEMES[scheme], np.array(fitness, dtype=float), chosen, np.zeros(len(fitness)))
    return np.bincount(chosen, minlength=len(fitness))


@pytest.mark.parametrize(
    ("scheme", "fitness", "shares"),
    [
        ("roulette", [1, 0, 3, 4], [1 / 8, 0, 3 / 8, 4 / 8]),
        ("roulette", [-2, -1, 1], [0, 1 / 4, 3 / 4]),
        ("roulette", [0, 0], [1 / 2, 1 / 2]),
        ("tournament", [1, 0, 3, 4], [3 / 16, 1 / 16, 5 / 16, 7 / 16]),
        ("uniform", [1, 0, 3, 4], [1 / 4] * 4),
    ],
)
def test_each_is_chosen_with_its_chance(scheme, fitness, shares):
    assert counts(scheme, fitness, 40_000) / 40_000 == pytest.approx(shares, abs=0.01)


def test_universal_sampling_gives_each_exactly_its_share():
    assert counts("sus", [1, 0, 3, 4], 8).tolist() == [1, 0, 3, 4]


def test_ranking_takes_the_fittest_once_each():
    assert counts("ranking", [5, 1, 9, 2, 7, 3], 3).tolist() == [1, 0, 1, 0, 1, 0]
    assert counts("ranking", [1, 2], 3).tolist() == [1, 2]


def test_order_crossover_keeps_a_string_and_the_other_parent_s_order():
    child, kept = np.zeros((2, 6), dtype=np.int64)
    call_crossover(np.arange(6), np.array([5, 3, 1, 4, 2, 0]), 2, 4, child, kept)
    assert (child.tolist(), kept.tolist()) == ([5, 1, 2, 3, 4, 0], [0, 0, 1, 1, 0, 0])


@pytest.mark.parametrize(("source", "target", "expected"), [(1, 3, [0, 2, 3, 1, 4]), (3, 1, [0, 3, 1, 2, 4])])
def test_swap_and_insert(source, target, expected):
    swapped, moved = np.arange(5), np.arange(5)
    call_mutations(swapped, moved, source, target)
    assert (swapped.tolist(), moved.tolist()) == ([0, 3, 2, 1, 4], expected)
