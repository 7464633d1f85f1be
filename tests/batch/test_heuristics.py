"""The decoder, the archive, and the validity of all that the heuristics find."""

from itertools import pairwise, product

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.batch.archive import Archive
from milp_sched.heuristics.batch.board import MODE, START, schedules
from milp_sched.heuristics.papers.batch.batches import new_kit, pack, rank_keys
from milp_sched.heuristics.rng import make_rng
from milp_sched.problems.batch.tables import to_tables
from tests.batch.truth import tiny

METHODS = ["search", "vns", "pso", "cuckoo", "ga-keys", "ga-batches", "tabu", "nstb"]


def with_modes(*modes):
    jobs = [{"name": str(index + 1), "modes": [mode]} for index, mode in enumerate(modes)]
    return ms.read({"problem": "batch", "periods": len(modes[0]["profit"]), "jobs": jobs})


def test_the_decoding_example_of_the_thesis():
    """(3.55) to (3.58)."""
    keys = np.array([0.597, 0.156, 0.834, 0.966, 0.027, 0.487, 0.852, 0.313])
    order = [4, 7, 3, 1, 6, 8, 2, 5]
    shares = dict(zip(order, [0.25, 0.25, 1, 0.5, 0.5, 1, 0.5, 1]))
    tables = to_tables(
        with_modes(*({"share": shares[j], "duration": [1], "profit": [1]} for j in range(1, 9)))
    )
    kit = new_kit(tables, Archive(schedules(tables, 2), np.arange(2), np.arange(2)), make_rng(0), 1)
    rank_keys(kit, keys)
    assert list(kit.ranking + 1) == order
    kit.draft[MODE] = range(8)
    pack(tables, kit, kit.draft)
    batches = [[job for job in order if kit.draft[START, job - 1] == rank] for rank in range(5)]
    assert batches == [[4, 7, 1], [3], [6, 2], [8], [5]]


def assert_sound(instance, result, most=20):
    archive = result.stats["archive"]
    assert "rejected" not in result.stats and 0 < len(archive) <= most
    assert archive[0]["profit"] == result.objective
    assert all(a["profit"] > b["profit"] and a["duration"] > b["duration"] for a, b in pairwise(archive))
    checked = ms.check(instance, archive[-1]["schedule"])
    assert checked.valid and checked.objective == archive[-1]["profit"]


@pytest.mark.parametrize("method", METHODS)
def test_every_member_of_the_archive_is_valid(method):
    larger = [ms.generate("batch", seed=category, category=category) for category in (1, 2, 3, 4)]
    for instance in [*larger, *map(tiny, range(4, 23))]:
        assert_sound(instance, ms.solve(instance, method, iterations=160, threads=1))


@pytest.mark.parametrize("method", ["ga-keys", "ga-batches"])
def test_each_selection_and_crossover_changes_the_run(method):
    instance, found = ms.generate("batch", difficulty="intermediate"), set()
    for selection, crossover in product(["roulette", "tournament", "sus"], ["uniform", "one-point"]):
        params = {"selection": selection, "crossover": crossover, "archive": 5, "nstb": False}
        assert_sound(
            instance, result := ms.solve(instance, method, iterations=30, threads=1, params=params), 5
        )
        found.add(str(result.schedule))
    assert len(found) == 6


def test_nstb_staggers_starts():
    instance = with_modes(
        {"share": 0.5, "duration": [3, 3, 3], "profit": [5, 5, 5]},
        {"share": 0.5, "duration": [1, 1, 1], "profit": [1, 9, 1]},
    )
    settings = {"iterations": 200, "threads": 1}
    assert ms.solve(instance, "tabu", params={"nstb": False}, **settings).objective == 6
    assert ms.solve(instance, "tabu", **settings).objective == 14
    assert ms.solve(instance, "nstb", warm_start=[{"job": "1", "start": 1}], **settings).objective == 14
