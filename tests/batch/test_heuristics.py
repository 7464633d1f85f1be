"""The thesis's operators, the archive, and the validity of all that the heuristics find."""

from collections import Counter
from itertools import combinations, pairwise, product

import numpy as np
import pytest

import milp_sched as ms
from milp_sched.heuristics.batch.archive import empty_archive, record
from milp_sched.heuristics.batch.schedules import INVALID, MODE, START, empty_schedules, from_plan
from milp_sched.heuristics.papers.batch import moves
from milp_sched.heuristics.papers.batch.batches import new_workspace, pack, rank_keys, repair
from milp_sched.heuristics.papers.batch.choices import begin_listing, next_combination
from milp_sched.heuristics.papers.batch.crossover import cross_along_path, cross_at_point
from milp_sched.heuristics.papers.batch.genetic import select_pair
from milp_sched.heuristics.papers.batch.staggering import measure_batches, merge, new_staggering
from milp_sched.heuristics.rng import make_rng
from milp_sched.heuristics.selection import SCHEMES
from milp_sched.problems.batch.tables import to_tables
from milp_sched.run.context import Slice
from tests.batch.truth import tiny

METHODS = ["search", "vns", "pso", "cuckoo", "ga-keys", "ga-batches", "tabu", "nstb"]


def with_modes(*modes):
    jobs = [{"name": str(index + 1), "modes": [mode]} for index, mode in enumerate(modes)]
    return ms.read({"problem": "batch", "periods": len(modes[0]["profit"]), "jobs": jobs})


def with_shares(*shares, periods=20, **keys):
    """Jobs named 0, 1 and so on, each with a mode of one period for each of its shares."""
    ones = [1] * periods
    jobs = [
        {"name": str(job), "modes": [{"share": share, "duration": ones, "profit": ones} for share in own]}
        for job, own in enumerate(shares)
    ]
    return to_tables(ms.read({"problem": "batch", "periods": periods, "jobs": jobs, **keys}))


def workspace_for(tables, ties=False):
    return new_workspace(tables, empty_archive(tables, 4, ties), make_rng(0), 1)


def sequence_of(tables, *batches):
    """A batch is a list of modes, numbered through all jobs."""
    sequence = empty_schedules(tables)
    for place, batch in enumerate(batches):
        for mode in batch:
            sequence[[MODE, START], tables.job_of[mode]] = mode, 2 * place + 1
    return sequence


def batches_of(sequence):
    modes, ranks = sequence[[MODE, START]][:, sequence[MODE] >= 0]
    return tuple(tuple(modes[ranks == rank].tolist()) for rank in sorted(set(ranks)))


def neighbours(tables, kind, *batches):
    work, source, found = workspace_for(tables), sequence_of(tables, *batches), []
    begin_listing(work.choices)
    while True:
        if moves.move(tables, work, kind, source, work.trial):
            found.append(batches_of(work.trial))
        if not next_combination(work.choices):
            return found


def test_the_neighbourhoods_of_batches_have_the_sizes_of_the_thesis():
    """Section 3.3.3, for four batches and four jobs that are not chosen."""
    waiting = [(1, 0.5, 0.25), (1, 0.25), (1, 0.75, 0.5), (1,)]
    tables, mu, nu = with_shares(*[(1,)] * 4, *waiting), 4, 4
    groups = [group for size in (2, 3, 4) for group in combinations(waiting, size)]
    xi = sum(sum(shares) <= 1 for group in groups for shares in product(*group))
    for kind, size in enumerate([mu * (mu - 1) // 2, mu**2 * (nu + xi), (mu - 1) ** 2, (mu + 1) * (nu + xi)]):
        found = neighbours(tables, kind, [0], [1], [2], [3])
        assert len(found) == len(set(found)) == size


def test_the_moves_of_jobs():
    """Job j has the whole facility in mode 2 j, and half of it in mode 2 j + 1."""
    tables, start = with_shares(*[(1, 0.5)] * 4), ([1, 3], [4])
    assert set(neighbours(tables, moves.SWAP_JOBS, *start)) == {((3, 5), (0,)), ((1, 5), (2,))}
    assert set(neighbours(tables, moves.REPLACE_JOB, *start)) == {((3, 7), (4,)), ((1, 7), (4,))}
    assert set(neighbours(tables, moves.SHIFT_JOB, *start)) == {((3,), (1, 5)), ((1,), (3, 5))}
    assert neighbours(tables, moves.ADD_JOB, *start) == [((1, 3), (5, 7))]
    assert neighbours(tables, moves.SWAP_JOBS, [0], [2]) == neighbours(tables, moves.REPLACE_JOB, [0]) == []


def repaired(tables, *batches):
    work, sequences = workspace_for(tables), [sequence_of(tables, *batches) for _ in range(40)]
    for sequence in sequences:
        repair(tables, work, sequence)
    return set(map(batches_of, sequences))


def test_the_repair_drops_either_job_and_gives_a_lone_job_the_facility():
    halves = [(1, 0.5)] * 3
    assert repaired(with_shares(*halves, conflicts=[["0", "1"]]), [1, 3], [5]) == {((0,), (4,)), ((2,), (4,))}
    barred = with_shares(*halves, forbidden_sequences=[{"job": "1", "after": "0", "period": 2}])
    assert repaired(barred, [0], [3, 5]) == {((0,), (4,)), ((3, 5),)}
    assert repaired(with_shares(*halves, periods=2), [4], [0], [2]) == {((4,), (0,))}


def test_the_order_crossovers():
    tables = with_shares(*[(0.5,)] * 5)
    work, child = workspace_for(tables), empty_schedules(tables)

    def children(cross, one, other, where):
        parents = sequence_of(tables, *one), sequence_of(tables, *other)
        return {cross(work, *parents, where, child) or batches_of(child) for _ in range(40)}

    assert children(cross_at_point, [[0, 1], [2], [3, 4]], [[4], [0], [1, 3], [2]], 1) == {
        ((0, 1), (4,), (3,), (2,)),
        ((0,), (4,), (1, 3), (2,)),
    }
    # The path is 0, 0, 2, 1 and 3, 4. Its second batch adds nothing, so the job that is off it comes there.
    one, other = [[0], [1], [2], [3], [4]], [[2], [0], [4], [1, 3]]
    assert children(cross_along_path, one, other, np.array([0, 1, 0, 1, 0])) == {((0,), (4,), (2,), (1, 3))}


@pytest.mark.parametrize("scheme", ["roulette", "tournament", "sus"])
def test_parents_differ_and_the_fitter_are_preferred(scheme):
    rng, fitness, parents, seen = make_rng(0), np.array([90.0, 1, 6, 3]), np.arange(4), Counter()
    for _ in range(300):
        select_pair(rng, SCHEMES[scheme], fitness, parents, np.zeros(4))
        assert parents[0] != parents[1]
        seen.update(parents[:2].tolist())
    assert seen[0] > seen[2] > seen[3] > seen[1] and list(fitness) == [90, 1, 6, 3]


@pytest.mark.parametrize(("ties", "kept"), [(False, 1), (True, 2)])
def test_the_archive_keeps_ties_only_if_asked_and_never_duplicates(ties, kept):
    tables = with_shares((1,), (1,))
    archive = workspace_for(tables, ties).archive
    for job in (0, 1, 1):
        record(tables, archive, from_plan(tables, [(job, 0, 0, -1)]))
    assert np.count_nonzero(archive.profit != INVALID) == kept


def test_the_merging_example_of_the_thesis():
    """Section 3.8.2. The profits of the batches add up to those that it gives for the pairs."""
    profits = {
        4: 10,
        5: 13,
        6: 50,
        8: 41,
        9: 41,
        10: 0,
        11: 21,
        13: 16,
        14: 20,
        15: 20,
        16: 11,
        17: 27,
        18: 26,
    }
    # In the example 9 cannot merge with 10, though both have space, so a full batch goes between them.
    numbers = [*range(1, 10), 0, *range(10, 19)]
    modes = [
        {"share": 0.5 if n in profits else 1, "duration": [1] * 19, "profit": [profits.get(n, 1)] * 19}
        for n in numbers
    ]
    tables = to_tables(with_modes(*modes))
    work = new_staggering(tables, make_rng(0))
    work.layout.schedule[:] = from_plan(tables, [(job, 0, job, -1) for job in range(19)])
    work.layout.batch_start[:] = range(19)
    assert merge(work.layout, measure_batches(tables, work.layout), work.waiting)
    joined = [numbers[first] for job, first in enumerate(work.layout.batch_start) if first != job]
    assert joined == [5, 8, 10, 14, 17]


def test_the_decoding_example_of_the_thesis():
    """(3.55) to (3.58)."""
    keys = np.array([0.597, 0.156, 0.834, 0.966, 0.027, 0.487, 0.852, 0.313])
    order = [4, 7, 3, 1, 6, 8, 2, 5]
    shares = dict(zip(order, [0.25, 0.25, 1, 0.5, 0.5, 1, 0.5, 1]))
    tables = to_tables(
        with_modes(*({"share": shares[j], "duration": [1], "profit": [1]} for j in range(1, 9)))
    )
    work = workspace_for(tables)
    rank_keys(work, keys)
    assert list(work.ranking + 1) == order
    work.draft[MODE] = range(8)
    pack(tables, work, work.draft)
    batches = [[job for job in order if work.draft[START, job - 1] == rank] for rank in range(5)]
    assert batches == [[4, 7, 1], [3], [6, 2], [8], [5]]


def assert_sound(instance, result, most=20):
    archive = result.stats["archive"]
    assert "rejected" not in result.stats and 0 < len(archive) <= most
    assert archive[0]["profit"] == result.objective
    assert result.status == "optimal" or archive[0]["duration"] == result.details["total_duration"]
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


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("search", {"start_temperature": 2}),
        ("search", {"end_temperature": 2}),
        ("search", {"noise": 0}),
        ("search", {"force_share": 1}),
        ("search", {"slide_share": 0}),
        ("vns", {"neighbours": 50}),
        ("vns", {"all_moves": True}),
        ("tabu", {"all_moves": True}),
        ("cuckoo", {"scale": 0.1, "from_best": 1}),
    ],
)
def test_a_parameter_changes_the_run(method, params):
    instance = ms.generate("batch", "thesis-chain", difficulty="intermediate")
    plain, changed = (ms.solve(instance, method, iterations=60, threads=1, params=p) for p in ({}, params))
    assert_sound(instance, changed)
    assert plain.stats["archive"] != changed.stats["archive"]


@pytest.mark.parametrize("method", METHODS)
def test_the_schedule_does_not_depend_on_when_the_best_is_handed_in(method, monkeypatch):
    """The clock cuts the slices. These instances have schedules of equal profit and different duration."""

    def schedules(size):
        cuts = [Slice(first, first + size, 0.0, 1 / 40) for first in range(0, 40, size)]
        monkeypatch.setattr("milp_sched.heuristics.driver.slices", lambda run, most: cuts)
        solved = (ms.solve(tiny(seed), method, iterations=40, threads=1, seed=3) for seed in range(4, 12))
        return [result.schedule for result in solved]

    assert schedules(1) == schedules(40)


def test_min_length_keeps_short_schedules_out_of_the_archive():
    instance = ms.generate("batch", category=1)
    for share, expected in ((0, False), (0.9, True)):
        archive = ms.solve(instance, "vns", iterations=200, threads=1, params={"min_length": share}).stats[
            "archive"
        ]
        ends = [
            max(row["end"] for row in member["schedule"]) for member in archive if len(member["schedule"]) > 1
        ]
        assert (min(ends) >= 27) == expected


def test_nstb_moves_a_job_across_merged_batches():
    def mode(profit):
        return {"share": 0.5, "duration": [1, 1], "profit": profit}

    instance, start = (
        with_modes(mode([5, 1]), mode([9, 2])),
        [{"job": "1", "start": 1}, {"job": "2", "start": 2}],
    )
    assert ms.solve(instance, "nstb", warm_start=start, iterations=5, threads=1).objective == 7
    assert ms.solve(instance, "nstb", warm_start=start, iterations=100, threads=1).objective == 14


def test_nstb_staggers_starts():
    instance = with_modes(
        {"share": 0.5, "duration": [3, 3, 3], "profit": [5, 5, 5]},
        {"share": 0.5, "duration": [1, 1, 1], "profit": [1, 9, 1]},
    )
    settings = {"iterations": 200, "threads": 1}
    assert ms.solve(instance, "tabu", params={"nstb": False}, **settings).objective == 6
    assert ms.solve(instance, "tabu", **settings).objective == 14
    assert ms.solve(instance, "nstb", warm_start=[{"job": "1", "start": 1}], **settings).objective == 14
